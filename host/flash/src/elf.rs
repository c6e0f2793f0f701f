//! What flashing needs of an ELF file. Each error is the end of a sentence about the file.

use std::ops::Range;

use object::elf::PT_LOAD;
use object::read::elf::{ElfFile32, ProgramHeader};
use object::{Architecture, LittleEndian, Object, ObjectSection, ObjectSymbol};

pub(crate) struct Elf<'a>(ElfFile32<'a, LittleEndian>);

/// Bytes, and where they belong.
#[derive(Debug)]
pub(crate) struct Segment {
    pub address: u64,
    pub bytes: Vec<u8>,
}

impl Segment {
    pub(crate) fn range(&self) -> Range<u64> {
        self.address..self.address + self.bytes.len() as u64
    }
}

impl<'a> Elf<'a> {
    pub(crate) fn parse(bytes: &'a [u8]) -> Result<Elf<'a>, String> {
        match ElfFile32::parse(bytes) {
            Ok(file) if file.architecture() == Architecture::Arm => Ok(Elf(file)),
            _ => Err("it is not a whole ELF file for 32-bit Arm".to_owned()),
        }
    }

    pub(crate) fn symbol(&self, name: &str) -> Result<u64, String> {
        let symbol = self.0.symbol_by_name(name).filter(|symbol| !symbol.is_undefined());
        symbol.map(|symbol| symbol.address()).ok_or_else(|| format!("it has no symbol `{name}`"))
    }

    pub(crate) fn section(&self, name: &str) -> Result<Segment, String> {
        let section = self.0.section_by_name(name).ok_or_else(|| format!("it has no {name}"))?;
        let bytes = section.data().map_err(|_| format!("its {name} is cut short"))?;
        Ok(Segment { address: section.address(), bytes: bytes.to_vec() })
    }

    /// What a programmer has to store, at its load addresses.
    pub(crate) fn segments(&self) -> Result<Vec<Segment>, String> {
        let endian = LittleEndian;
        (self.0.elf_program_headers().iter())
            .filter(|header| header.p_type(endian) == PT_LOAD && header.p_filesz(endian) > 0)
            .map(|header| match header.data(endian, self.0.data()) {
                Ok(bytes) => {
                    Ok(Segment { address: header.p_paddr(endian).into(), bytes: bytes.to_vec() })
                }
                Err(()) => Err("a segment is cut short".to_owned()),
            })
            .collect()
    }
}
