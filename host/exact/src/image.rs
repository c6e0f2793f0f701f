//! A linked image: the bytes that go into the flash, and the symbols that say what is where.

use std::collections::BTreeMap;
use std::error::Error;
use std::fs;
use std::ops::Range;
use std::path::Path;

use object::elf::PT_LOAD;
use object::read::elf::{ElfFile32, ProgramHeader};
use object::{Endianness, Object, ObjectSection, ObjectSymbol, SymbolKind};

use crate::debug_info::{self, Member};
use crate::lm3s8962::FLASH_BYTES;

const ERASED: u8 = 0xFF;
const THUMB_BIT: u32 = 1;
/// Every function through which the runtime calls the user's C begins with one of these.
const USER_PREFIXES: [&str; 2] = ["hook_", "pure_"];

pub(crate) struct Image {
    pub flash: Vec<u8>,
    elf: Vec<u8>,
    /// The global ones, each with its address.
    functions: BTreeMap<String, u32>,
    /// The stack of start-up and of interrupts, if it has a section of its own.
    pub main_stack: Option<Range<u32>>,
}

impl Image {
    pub(crate) fn read(path: &Path) -> Result<Image, Box<dyn Error>> {
        let bytes = fs::read(path)?;
        let elf = ElfFile32::<Endianness>::parse(bytes.as_slice())?;
        let (endian, mut flash) = (elf.endian(), vec![ERASED; FLASH_BYTES]);
        for segment in elf.elf_program_headers().iter().filter(|s| s.p_type(endian) == PT_LOAD) {
            let data = segment.data(endian, bytes.as_slice()).or(Err("it is cut short"))?;
            let start = segment.p_paddr(endian) as usize;
            if !data.is_empty() {
                let place = flash.get_mut(start..start + data.len());
                place.ok_or("it has bytes outside the chip's flash")?.copy_from_slice(data);
            }
        }

        let mut functions = BTreeMap::new();
        for symbol in elf.symbols().filter(|s| s.kind() == SymbolKind::Text && s.is_global()) {
            functions.insert(symbol.name()?.to_owned(), symbol.address() as u32 & !THUMB_BIT);
        }
        let stack = elf.section_by_name(".stack");
        let main_stack = stack.map(|s| s.address() as u32..(s.address() + s.size()) as u32);
        Ok(Image { flash, elf: bytes, functions, main_stack })
    }

    pub(crate) fn function(&self, name: &str) -> Result<u32, String> {
        self.functions.get(name).copied().ok_or_else(|| format!("it has no function `{name}`"))
    }

    pub(crate) fn user_functions(&self) -> impl Iterator<Item = u32> {
        let is_users = |name: &str| USER_PREFIXES.iter().any(|prefix| name.starts_with(prefix));
        self.functions.iter().filter(move |(name, _)| is_users(name)).map(|(_, &address)| address)
    }

    /// `source` is the start of its file's path, since the user's C may have the same name.
    pub(crate) fn variable(&self, source: &str, name: &str) -> Result<Vec<Member>, String> {
        debug_info::variable(&self.elf, source, name).map_err(|error| error.to_string())
    }
}
