//! The header around a payload: a mark, the version, the length and a checksum.

use std::io::Read;

use super::file::Fault;

const MAGIC: &[u8; 8] = b"NSMTHRUN";
const VERSION: u32 = 2;
const HEADER: usize = 24;

/// The longest payload that is written or read: 16 GiB.
const MAX_PAYLOAD: u64 = 1 << 34;

pub(super) fn header(payload: &[u8]) -> Result<Vec<u8>, Fault> {
    let length = payload.len() as u64;
    check_limit(length)?;
    let checksum = crc32fast::hash(payload).to_le_bytes();
    Ok([MAGIC.as_slice(), &VERSION.to_le_bytes(), &length.to_le_bytes(), &checksum].concat())
}

/// The payload in a `file` of the given `size`.
pub(super) fn unpack(mut file: impl Read, size: u64) -> Result<Vec<u8>, Fault> {
    let mut header = Vec::new();
    (&mut file).take(HEADER as u64).read_to_end(&mut header).map_err(Fault::unreadable)?;
    if !header.iter().zip(MAGIC).all(|(found, expected)| found == expected) {
        return Err("it is not a checkpoint: it does not begin with NSMTHRUN".to_string().into());
    }
    if header.len() < HEADER {
        return Err(format!("it is cut short at byte {}, within the header", header.len()).into());
    }
    let number = |bytes: &[u8]| bytes.iter().rfold(0, |sum, &byte| sum << 8 | u64::from(byte));
    let (version, length) = (number(&header[8..12]), number(&header[12..20]));
    if !(1..=u64::from(VERSION)).contains(&version) {
        return Err(format!(
            "it has format version {version}, and this release reads versions 1 to {VERSION}; \
             resume it with the release that wrote it, or a later one"
        )
        .into());
    }
    check_limit(length)?;
    let expected = HEADER as u64 + length;
    if size != expected {
        let fault = if size < expected { "cut short" } else { "too long" };
        return Err(
            format!("it is {fault}: it has {size} bytes, and its header says {expected}").into()
        );
    }
    let mut payload = Vec::new();
    let room = usize::try_from(length).ok().and_then(|bytes| payload.try_reserve_exact(bytes).ok());
    room.ok_or_else(|| format!("its {length} bytes do not fit in memory"))?;
    file.take(length).read_to_end(&mut payload).map_err(Fault::unreadable)?;
    if u64::from(crc32fast::hash(&payload)) != number(&header[20..]) {
        return Err(
            format!("it is damaged: bytes {HEADER} to {size} do not match their checksum").into()
        );
    }
    Ok(payload)
}

fn check_limit(length: u64) -> Result<(), String> {
    if length > MAX_PAYLOAD {
        return Err(format!("its state takes {length} bytes, and the limit is {MAX_PAYLOAD}"));
    }
    Ok(())
}
