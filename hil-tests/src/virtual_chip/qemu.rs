//! A stopped QEMU, driven through its gdb stub on a socket pair.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::ops::Range;
use std::os::fd::OwnedFd;
use std::os::unix::net::{UnixListener, UnixStream};
use std::process::{Child, Command};
use std::time::Duration;

use holdfast_rig::record::{Decoder, Record};

// The numbers that the debug registers use.
pub(super) const LR: usize = 14;
pub(super) const PC: usize = 15;
pub(super) const XPSR: usize = 16;
const XPSR_IN_GDB: usize = 25;

const WATCHDOG: Option<Duration> = Some(Duration::from_secs(60));
/// More unread replies than this could fill the socket, and block QEMU.
const MOST_POSTED: usize = 64;
const INTERRUPT: u8 = 0x03;

#[derive(PartialEq)]
pub(super) enum Stop {
    Watchpoint,
    Other,
}

struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        // Both fail only if it is already gone.
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Round trips are what takes time, so commands that only answer `OK` go out with the next
/// question, and what has been read is remembered.
pub(super) struct Qemu {
    _process: Process,
    stub: BufReader<UnixStream>,
    uart: Option<UnixStream>,
    posted: Vec<String>,
    registers: Option<[u32; XPSR + 1]>,
    /// Words of memory. It is right for code throughout a run, and for data outside one.
    memory: HashMap<u32, u32>,
    breakpoint: Option<u32>,
}

impl Qemu {
    pub(super) fn start() -> Qemu {
        let folder = tempfile::tempdir().unwrap();
        let uart = UnixListener::bind(folder.path().join("uart")).unwrap();
        let (stub, its_end) = UnixStream::pair().unwrap();
        stub.set_read_timeout(WATCHDOG).unwrap();
        let process = Command::new("setpriv")
            .args(["--pdeathsig", "KILL", "qemu-system-arm", "-machine", "lm3s6965evb"])
            .args(["-nodefaults", "-no-user-config", "-display", "none", "-nic", "none"])
            .args(["-accel", "tcg,tb-size=8", "-S", "-serial", "unix:uart"])
            .args(["-chardev", "socket,id=stub,fd=0", "-gdb", "chardev:stub"])
            .current_dir(&folder)
            .stdin(OwnedFd::from(its_end))
            .stderr(tempfile::tempfile().unwrap())
            .spawn()
            .expect("setpriv, from util-linux, is needed");
        let mut qemu = Qemu {
            _process: Process(process),
            stub: BufReader::new(stub),
            uart: None,
            posted: Vec::new(),
            registers: None,
            memory: HashMap::new(),
            breakpoint: None,
        };
        // The stub only lets a client that has asked for this write single registers.
        qemu.ask("qXfer:features:read:target.xml:0,ffb");
        qemu.uart = Some(uart.accept().unwrap().0);
        qemu
    }

    pub(super) fn registers(&mut self) -> [u32; XPSR + 1] {
        let registers = self.registers.unwrap_or_else(|| {
            let reply = self.ask("g");
            std::array::from_fn(|index| word(&reply[8 * index..]))
        });
        *self.registers.insert(registers)
    }

    pub(super) fn set_register(&mut self, register: usize, value: u32) {
        let number = if register == XPSR { XPSR_IN_GDB } else { register };
        self.post(format!("P{number:x}={}", hex(&value.to_le_bytes())));
        if let Some(registers) = &mut self.registers {
            registers[register] = if register == PC { value & !1 } else { value };
        }
    }

    pub(super) fn read_word(&mut self, address: u32) -> u32 {
        if !self.memory.contains_key(&address) {
            let value = word(&self.ask(&format!("m{address:x},4")));
            self.memory.insert(address, value);
        }
        self.memory[&address]
    }

    pub(super) fn write(&mut self, address: u32, bytes: &[u8]) {
        self.memory.clear();
        self.post(format!("M{address:x},{:x}:{}", bytes.len(), hex(bytes)));
    }

    /// While it is on, a run stops before each load and store within `range`.
    pub(super) fn watch(&mut self, range: Range<u32>, is_on: bool) {
        let verb = if is_on { 'Z' } else { 'z' };
        self.post(format!("{verb}4,{:x},{:x}", range.start, range.len()));
    }

    pub(super) fn break_at(&mut self, address: u32) {
        if self.breakpoint.replace(address) != Some(address) {
            self.post(format!("Z0,{address:x},2"));
        }
    }

    pub(super) fn reset(&mut self) {
        self.registers = None;
        assert_eq!(self.ask(&format!("qRcmd,{}", hex(b"system_reset"))), "OK");
    }

    pub(super) fn step(&mut self) -> Stop {
        self.execute("s")
    }

    pub(super) fn run(&mut self) -> Stop {
        self.execute("c")
    }

    pub(super) fn run_until_record(&mut self) -> Record {
        self.send("c");
        let uart = self.uart.as_ref().unwrap();
        uart.set_read_timeout(WATCHDOG).unwrap();
        let mut decoder = Decoder::default();
        let mut bytes = BufReader::new(uart).bytes().map_while(Result::ok);
        let record = bytes.find_map(|byte| decoder.feed(byte)).expect("the firmware said nothing");
        self.stub.get_mut().write_all(&[INTERRUPT]).unwrap();
        self.await_stop();
        record
    }

    fn execute(&mut self, command: &str) -> Stop {
        self.send(command);
        self.await_stop()
    }

    fn await_stop(&mut self) -> Stop {
        self.registers = None;
        if self.receive().contains("watch:") {
            return Stop::Watchpoint;
        }
        self.memory.clear();
        Stop::Other
    }

    fn post(&mut self, command: String) {
        if self.posted.len() == MOST_POSTED {
            assert_eq!(self.ask(&command), "OK");
        } else {
            self.posted.push(command);
        }
    }

    fn ask(&mut self, question: &str) -> String {
        self.send(question);
        self.receive()
    }

    fn send(&mut self, command: &str) {
        let posted = std::mem::take(&mut self.posted);
        let packets: String =
            posted.iter().map(String::as_str).chain([command]).map(packet).collect();
        self.stub.get_mut().write_all(packets.as_bytes()).expect("qemu-system-arm has stopped");
        for command in posted {
            assert_eq!(self.receive(), "OK", "QEMU's reply to {command}");
        }
    }

    /// The start of the next packet serves as the acknowledgement.
    fn receive(&mut self) -> String {
        let mut reply = Vec::new();
        (self.stub.skip_until(b'$'))
            .and_then(|_| self.stub.read_until(b'#', &mut reply))
            .and_then(|_| self.stub.read_exact(&mut [0; 2]))
            .expect("qemu-system-arm is missing, or has stopped");
        reply.pop();
        String::from_utf8(reply).unwrap()
    }
}

fn packet(command: &str) -> String {
    format!("${command}#{:02x}", command.bytes().fold(0, u8::wrapping_add))
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn word(hex: &str) -> u32 {
    u32::from_str_radix(&hex[..8], 16).unwrap().swap_bytes()
}
