//! The one place where files become text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::error::{Cause, ReadError};

/// Some 60 times the largest public instance. What is parsed from it takes up to 8 times as much.
const MAX_BYTES: u64 = 64 << 20;

/// Parses a file, and returns the instance with the file's stem as its name.
pub(super) fn read<T>(
    path: &Path,
    parse: impl FnOnce(&str) -> Result<T, ReadError>,
) -> Result<(T, String), ReadError> {
    let text = bytes(path).and_then(decode).map_err(ReadError::new);
    let instance = text.and_then(|text| parse(&text)).map_err(|error| error.in_file(path))?;
    Ok((instance, path.file_stem().unwrap_or_default().to_string_lossy().into_owned()))
}

fn bytes(path: &Path) -> Result<Vec<u8>, Cause> {
    let file = File::open(path)?;
    let mut bytes = Vec::new();
    if file.metadata()?.len() <= MAX_BYTES {
        // A pipe has no length to check beforehand.
        let mut limited = file.take(MAX_BYTES);
        limited.read_to_end(&mut bytes)?;
        if limited.into_inner().read(&mut [0])? == 0 {
            return Ok(bytes);
        }
    }
    Err(Cause::File(format!("the file is larger than the limit of {} MiB", MAX_BYTES >> 20)))
}

/// Numbers and keywords are ASCII, so a legacy code page can garble only comments.
fn decode(bytes: Vec<u8>) -> Result<String, Cause> {
    let refuse = |cause: &str| Err(Cause::File(cause.into()));
    let unit: fn([u8; 2]) -> u16 = match bytes[..] {
        [0x1f, 0x8b, ..] | [b'P', b'K', 3, 4, ..] => {
            return refuse("the file is compressed; unpack it first");
        }
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return refuse("the file is in UTF-32; save it as UTF-8");
        }
        [0xff, 0xfe, ..] | [1..=127, 0, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] | [0, 1..=127, ..] => u16::from_be_bytes,
        _ => {
            return Ok(String::from_utf8(bytes)
                .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned()));
        }
    };
    if bytes.len() % 2 == 1 {
        return refuse("the file is in UTF-16, but ends in the middle of a character");
    }
    let units = bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]]));
    Ok(char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect())
}
