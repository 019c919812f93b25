//! Walking through an XML part of a zipped workbook.

use std::borrow::Cow;
use std::io::{BufReader, Cursor};

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};
use zip::ZipArchive;

use crate::{Checkpoint, Result};

/// A step through the XML. Names are without their namespace.
pub enum Step<'a> {
    Open(&'a str, Attributes<'a>),
    Text(&'a str),
    Close(&'a str),
}

pub struct Attributes<'a>(&'a BytesStart<'a>);

impl Attributes<'_> {
    pub fn text(&self, name: &str) -> Option<Cow<'_, str>> {
        let mut all = self.0.attributes();
        let found = all.with_checks(false).flatten().find(|a| a.key.local_name().as_ref() == name);
        found?.normalized_value(XmlVersion::Implicit1_0).ok()
    }

    pub fn number(&self, name: &str) -> Option<u32> {
        self.text(name)?.trim().parse().ok()
    }

    /// Whether a height or a width, in any unit, is too small for anything to be seen.
    pub fn is_zero(&self, name: &str) -> bool {
        let length = self.text(name).unwrap_or_default();
        let number = length.trim_end_matches(char::is_alphabetic);
        // Excel's lengths have no unit: they count points or characters, and under half of one
        // shows nothing. OpenDocument's may be inches.
        let least = if number.len() == length.len() { 0.5 } else { 0.01 };
        number.parse().is_ok_and(|number: f64| number < least)
    }

    pub fn is_true(&self, name: &str) -> bool {
        matches!(self.text(name).as_deref(), Some("1" | "true"))
    }
}

pub fn has_part(data: &[u8], path: &str) -> Result<bool> {
    Ok(find(&ZipArchive::new(Cursor::new(data))?, path).is_some())
}

/// The place of a part in its archive. Writers differ in case, and in whether they use slashes or
/// backslashes.
fn find(archive: &ZipArchive<Cursor<&[u8]>>, path: &str) -> Option<usize> {
    let is_it = |name: Cow<str>| name.replace('\\', "/").eq_ignore_ascii_case(path);
    archive.file_names().position(|name| name.is_ok_and(is_it))
}

/// Calls `visit` with each step through the part at `path`.
pub fn walk(
    data: &[u8],
    path: &str,
    checkpoint: Checkpoint,
    mut visit: impl FnMut(Step),
) -> Result<()> {
    let mut archive = ZipArchive::new(Cursor::new(data))?;
    let index = find(&archive, path).ok_or_else(|| format!("it has no part {path}"))?;
    let mut reader = Reader::from_reader(BufReader::new(archive.by_index(index)?));
    reader.config_mut().expand_empty_elements = true;
    reader.config_mut().check_end_names = false;
    let mut buffer = Vec::new();
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer)? {
            Event::Start(tag) => visit(Step::Open(tag.local_name().as_ref(), Attributes(&tag))),
            Event::Text(text) => visit(Step::Text(text.as_ref())),
            Event::GeneralRef(entity) => {
                let known = quick_xml::escape::resolve_xml_entity(entity.as_ref());
                visit(Step::Text(known.unwrap_or("\u{fffd}")));
            }
            Event::End(tag) => {
                checkpoint();
                visit(Step::Close(tag.local_name().as_ref()));
            }
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}
