//! What is in a linked image.

use std::error::Error;
use std::fs;
use std::path::Path;

use object::elf::{SHF_ALLOC, SHF_WRITE, SHT_NOBITS};
use object::read::elf::{ElfFile32, SectionHeader};
use object::{Object, ObjectSymbol};

use crate::names::HOOK_PREFIX;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Contents {
    pub flash_bytes: u32,
    /// The stacks are counted.
    pub ram_bytes: u32,
    /// The hooks that the user's C leaves out, in order.
    pub stand_ins: Vec<String>,
}

impl Contents {
    pub(crate) fn of(image: &Path) -> Result<Contents, Box<dyn Error>> {
        let bytes = fs::read(image)?;
        let elf = ElfFile32::<object::Endianness>::parse(bytes.as_slice())?;
        let (endian, mut contents) = (elf.endian(), Contents::default());
        for section in elf.elf_section_table().iter() {
            let (flags, size) = (section.sh_flags(endian), section.sh_size(endian));
            let is_stored = section.sh_type(endian) != SHT_NOBITS;
            if flags & SHF_ALLOC != 0 {
                contents.flash_bytes += if is_stored { size } else { 0 };
                contents.ram_bytes += if is_stored && flags & SHF_WRITE == 0 { 0 } else { size };
            }
        }
        let weak = elf.symbols().filter(ObjectSymbol::is_weak).filter_map(|s| s.name().ok());
        contents
            .stand_ins
            .extend(weak.filter(|name| name.starts_with(HOOK_PREFIX)).map(str::to_owned));
        contents.stand_ins.sort();
        Ok(contents)
    }
}
