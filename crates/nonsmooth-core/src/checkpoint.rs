//! Saving a run to a file, and resuming it.
//!
//! The file is described in docs/decomposition.md, and its payload by the types in [`saved`].

pub(crate) mod saved;

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::method::Stepper;
use crate::{Error, Run};

const MAGIC: &[u8; 8] = b"NSMTHRUN";
const VERSION: u32 = 2;
const HEADER: usize = 24;

/// The longest payload that is written or read: 16 GiB.
const MAX_PAYLOAD: u64 = 1 << 34;

impl<S: Stepper + Serialize + DeserializeOwned> Run<S> {
    /// Saves the whole state. The file is replaced atomically, so a crash leaves the old checkpoint
    /// or the new one.
    ///
    /// # Errors
    ///
    /// If the file cannot be written. The run is unharmed.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let mut payload = Vec::new();
        let encoded = ciborium::into_writer(self, &mut payload).map_err(|error| error.to_string());
        encoded.and_then(|()| write(path, &payload)).map_err(|reason| failure(path, reason))
    }

    /// Resumes a saved run. In the same release and on the same kind of processor, it goes on with
    /// the same bits as if it had never stopped.
    ///
    /// # Errors
    ///
    /// If the file is missing, damaged, or from a newer release. It is never changed.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let decode = |payload: Vec<u8>| {
            let run: Self = ciborium::from_reader(payload.as_slice()).map_err(|error| {
                format!("it holds no run of this crate's solver; the decoder says: {error}")
            })?;
            let n = run.monitor.dimension();
            let fits = run.point.len() == n
                && run.state.is_sound(n, &run.monitor.shape)
                && run.state.fits(&run.monitor.settings);
            if fits { Ok(run) } else { Err(saved::CONTRADICTION.into()) }
        };
        read(path).and_then(decode).map_err(|reason| failure(path, reason))
    }
}

impl<S: Serialize> Serialize for Run<S> {
    fn serialize<T: Serializer>(&self, serializer: T) -> Result<T::Ok, T::Error> {
        let Self { monitor, state, point, ended, .. } = self;
        let (monitor, point) = (monitor.into(), point.clone());
        saved::Run { monitor, state, point, ended: *ended }.serialize(serializer)
    }
}

impl<'de, S: Deserialize<'de>> Deserialize<'de> for Run<S> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let saved::Run { monitor, state, point, ended } = Deserialize::deserialize(deserializer)?;
        let monitor = monitor.try_into().map_err(serde::de::Error::custom)?;
        Ok(Self { monitor, state, point, ended, answer: None })
    }
}

fn failure(path: &Path, reason: String) -> Error {
    Error::Checkpoint { path: path.into(), reason }
}

fn write(path: &Path, payload: &[u8]) -> Result<(), String> {
    let length = payload.len() as u64;
    check_limit(length)?;
    let checksum = crc32fast::hash(payload).to_le_bytes();
    let header = [MAGIC.as_slice(), &VERSION.to_le_bytes(), &length.to_le_bytes(), &checksum];
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let folder = folder.unwrap_or(Path::new("."));
    let replace = || {
        // `create_new` gives the permissions of any new file, where a temporary one is private.
        let mut names = tempfile::Builder::new();
        let mut file =
            names.prefix(".nonsmooth-").make_in(folder, |name| File::create_new(name))?;
        file.write_all(&header.concat())?;
        file.write_all(payload)?;
        file.as_file().sync_all()?;
        file.persist(path)?;
        // This makes the new name outlast a power cut, on the systems that can sync a folder.
        let _ = File::open(folder).and_then(|folder| folder.sync_all());
        Ok(())
    };
    replace().map_err(|error: std::io::Error| format!("it cannot be written: {error}"))
}

fn read(path: &Path) -> Result<Vec<u8>, String> {
    let unreadable = |error: std::io::Error| format!("it cannot be read: {error}");
    let mut file = File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    let mut header = Vec::new();
    (&mut file).take(HEADER as u64).read_to_end(&mut header).map_err(unreadable)?;
    if !header.iter().zip(MAGIC).all(|(found, expected)| found == expected) {
        return Err("it is not a checkpoint: it does not begin with NSMTHRUN".into());
    }
    if header.len() < HEADER {
        return Err(format!("it is cut short at byte {}, within the header", header.len()));
    }
    let number = |bytes: &[u8]| bytes.iter().rfold(0, |sum, &byte| sum << 8 | u64::from(byte));
    let (version, length) = (number(&header[8..12]), number(&header[12..20]));
    if !(1..=u64::from(VERSION)).contains(&version) {
        return Err(format!(
            "it has format version {version}, and this release reads versions 1 to {VERSION}; \
             resume it with the release that wrote it, or a later one"
        ));
    }
    check_limit(length)?;
    let expected = HEADER as u64 + length;
    if size != expected {
        let fault = if size < expected { "cut short" } else { "too long" };
        return Err(format!("it is {fault}: it has {size} bytes, and its header says {expected}"));
    }
    let mut payload = Vec::new();
    let room = usize::try_from(length).ok().and_then(|bytes| payload.try_reserve_exact(bytes).ok());
    room.ok_or_else(|| format!("its {length} bytes do not fit in memory"))?;
    file.take(length).read_to_end(&mut payload).map_err(unreadable)?;
    if u64::from(crc32fast::hash(&payload)) != number(&header[20..]) {
        return Err(format!("it is damaged: bytes {HEADER} to {size} do not match their checksum"));
    }
    Ok(payload)
}

fn check_limit(length: u64) -> Result<(), String> {
    if length > MAX_PAYLOAD {
        return Err(format!("its state takes {length} bytes, and the limit is {MAX_PAYLOAD}"));
    }
    Ok(())
}
