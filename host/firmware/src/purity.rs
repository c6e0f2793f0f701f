//! Refuses a "pure" function that keeps state. A campaign sees that only if the same arguments come
//! twice, which for a control law that is fed its own result may be never.
//!
//! Every function and variable has a section to itself, so the relocations between sections say
//! what a function can reach. The C library is not followed.

use std::collections::{BTreeMap, BTreeSet};

use object::read::elf::ElfFile32;
use object::{Object, ObjectSection, ObjectSymbol, RelocationTarget, SectionKind, SymbolKind};

use crate::BuildError;

/// An object file's index, and a section's within it.
type Place = (usize, usize);

#[derive(Default)]
pub(crate) struct References {
    globals: BTreeMap<String, Place>,
    targets: BTreeMap<Place, Vec<Target>>,
    /// The name of what each writable section holds.
    variables: BTreeMap<Place, String>,
}

enum Target {
    Local(Place),
    Global(String),
}

impl References {
    /// Takes the contents of the user's object files in one image.
    pub(crate) fn among(objects: &[Vec<u8>]) -> object::Result<References> {
        let mut references = References::default();
        for (index, bytes) in objects.iter().enumerate() {
            references.add(index, &ElfFile32::parse(bytes.as_slice())?)?;
        }
        Ok(references)
    }

    fn add(&mut self, file: usize, elf: &ElfFile32) -> object::Result<()> {
        for symbol in elf.symbols() {
            let Some(section) = symbol.section_index() else { continue };
            let (place, name) = ((file, section.0), symbol.name()?);
            if symbol.is_global() {
                self.globals.insert(name.to_owned(), place);
            }
            let kind = elf.section_by_index(section)?.kind();
            let is_writable = matches!(kind, SectionKind::Data | SectionKind::UninitializedData);
            if is_writable && symbol.kind() == SymbolKind::Data {
                // GCC numbers a function's static variables, as in `sum.0`.
                self.variables.insert(place, name.split('.').next().unwrap_or(name).to_owned());
            }
        }
        for section in elf.sections() {
            for (_, relocation) in section.relocations() {
                let RelocationTarget::Symbol(index) = relocation.target() else { continue };
                let symbol = elf.symbol_by_index(index)?;
                let target = match symbol.section_index() {
                    Some(section) => Target::Local((file, section.0)),
                    None => Target::Global(symbol.name()?.to_owned()),
                };
                self.targets.entry((file, section.index().0)).or_default().push(target);
            }
        }
        Ok(())
    }

    pub(crate) fn check(&self, function: &str) -> Result<(), BuildError> {
        let variables =
            Vec::from_iter(self.variables_of(function).iter().map(|v| format!("`{v}`")));
        if variables.is_empty() {
            return Ok(());
        }
        Err(BuildError::Impure { function: function.to_owned(), variables: variables.join(", ") })
    }

    /// The variables that `function`, or anything that it calls, refers to.
    fn variables_of(&self, function: &str) -> BTreeSet<&str> {
        let (mut reached, mut pending) =
            (BTreeSet::new(), Vec::from_iter(self.globals.get(function)));
        while let Some(place) = pending.pop() {
            if reached.insert(place) {
                let targets = self.targets.get(place).into_iter().flatten();
                pending.extend(targets.filter_map(|target| match target {
                    Target::Local(place) => Some(place),
                    Target::Global(name) => self.globals.get(name),
                }));
            }
        }
        reached
            .into_iter()
            .filter_map(|place| self.variables.get(place))
            .map(String::as_str)
            .collect()
    }
}
