//! Finds a variable of the firmware, and the layout of its members, in an image's DWARF.

use std::error::Error;

use gimli::{AttributeValue, Dwarf, EndianSlice, LittleEndian, Operation, UnitOffset};
use object::{Object, ObjectSection};

type Reader<'a> = EndianSlice<'a, LittleEndian>;
type Unit<'a> = gimli::UnitRef<'a, Reader<'a>>;
type Entry<'a> = gimli::DebuggingInformationEntry<'a, 'a, Reader<'a>>;
type Found<T> = Result<T, Box<dyn Error>>;

/// A number or a pointer within a variable.
#[derive(Clone, Debug)]
pub(crate) struct Member {
    /// As in C, after the variable's name: `.incidents.first[2].kind`, or nothing for a scalar.
    pub path: String,
    pub address: u32,
    pub bytes: u32,
    pub is_signed: bool,
}

/// The members, in order, of the variable `name` of a source file whose path begins with `source`.
pub(crate) fn variable(elf: &[u8], source: &str, name: &str) -> Found<Vec<Member>> {
    let elf = object::File::parse(elf)?;
    let dwarf = Dwarf::load(|id| {
        let data = elf.section_by_name(id.name()).map_or(Ok(&[][..]), |section| section.data());
        data.map(|data| Reader::new(data, LittleEndian))
    })?;
    let mut headers = dwarf.units();
    while let Some(header) = headers.next()? {
        let unit = dwarf.unit(header)?;
        if unit.name.is_some_and(|file| file.starts_with(source.as_bytes()))
            && let Some(members) = variable_in(unit.unit_ref(&dwarf), name)?
        {
            return Ok(members);
        }
    }
    Err(format!("it has no variable `{name}` in {source}").into())
}

fn variable_in(unit: Unit, name: &str) -> Found<Option<Vec<Member>>> {
    let mut entries = unit.entries();
    while let Some((_, entry)) = entries.next_dfs()? {
        let Some(address) = static_address(unit, entry)? else { continue };
        let declaration = reference(entry, gimli::DW_AT_specification)?.unwrap_or(entry.offset());
        let declaration = unit.entry(declaration)?;
        if name_of(unit, declaration.offset())? == name {
            let mut members = Vec::new();
            flatten(unit, type_of(&declaration)?, String::new(), address, &mut members)?;
            return Ok(Some(members));
        }
    }
    Ok(None)
}

/// Adds the members of a value of type `ty` to `members`, and returns its size.
fn flatten(
    unit: Unit,
    ty: UnitOffset,
    path: String,
    address: u32,
    members: &mut Vec<Member>,
) -> Found<u32> {
    let entry = unit.entry(ty)?;
    let size = number(&entry, gimli::DW_AT_byte_size)?;
    match (entry.tag(), size) {
        (gimli::DW_TAG_structure_type, Some(size)) => {
            for child in children(unit, ty)? {
                let child = unit.entry(child)?;
                let offset = number(&child, gimli::DW_AT_data_member_location)?.unwrap_or(0);
                let path = format!("{path}.{}", name_of(unit, child.offset())?);
                flatten(unit, type_of(&child)?, path, address + offset, members)?;
            }
            Ok(size)
        }
        (gimli::DW_TAG_array_type, _) => {
            let [range] = children(unit, ty)?[..] else { return Err("an array is nested".into()) };
            let last = number(&unit.entry(range)?, gimli::DW_AT_upper_bound)?.unwrap_or(0);
            (0..=last).try_fold(0, |offset, index| {
                let path = format!("{path}[{index}]");
                Ok(offset + flatten(unit, type_of(&entry)?, path, address + offset, members)?)
            })
        }
        (_, Some(bytes)) => {
            let is_signed = matches!(
                entry.attr_value(gimli::DW_AT_encoding)?,
                Some(AttributeValue::Encoding(gimli::DW_ATE_signed | gimli::DW_ATE_signed_char))
            );
            members.push(Member { path, address, bytes, is_signed });
            Ok(bytes)
        }
        // A typedef or a qualifier.
        (_, None) => flatten(unit, type_of(&entry)?, path, address, members),
    }
}

fn children(unit: Unit, parent: UnitOffset) -> Found<Vec<UnitOffset>> {
    let (mut tree, mut offsets) = (unit.entries_tree(Some(parent))?, Vec::new());
    let mut children = tree.root()?.children();
    while let Some(child) = children.next()? {
        offsets.push(child.entry().offset());
    }
    Ok(offsets)
}

fn static_address(unit: Unit, entry: &Entry) -> Found<Option<u32>> {
    let location = entry.attr_value(gimli::DW_AT_location)?;
    let (gimli::DW_TAG_variable, Some(AttributeValue::Exprloc(code))) = (entry.tag(), location)
    else {
        return Ok(None);
    };
    Ok(match code.operations(unit.encoding()).next() {
        Ok(Some(Operation::Address { address })) => Some(address.try_into()?),
        _ => None,
    })
}

fn name_of(unit: Unit, entry: UnitOffset) -> Found<String> {
    let name = unit.entry(entry)?.attr_value(gimli::DW_AT_name)?.map(|name| unit.attr_string(name));
    Ok(name.transpose()?.map(|name| name.to_string_lossy().into_owned()).unwrap_or_default())
}

fn type_of(entry: &Entry) -> Found<UnitOffset> {
    Ok(reference(entry, gimli::DW_AT_type)?.ok_or("a variable has no type")?)
}

fn reference(entry: &Entry, attribute: gimli::DwAt) -> Found<Option<UnitOffset>> {
    Ok(match entry.attr_value(attribute)? {
        Some(AttributeValue::UnitRef(offset)) => Some(offset),
        _ => None,
    })
}

fn number(entry: &Entry, attribute: gimli::DwAt) -> Found<Option<u32>> {
    let value = entry.attr_value(attribute)?.and_then(|value| value.udata_value());
    Ok(value.map(u32::try_from).transpose()?)
}
