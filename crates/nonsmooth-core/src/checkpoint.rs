//! Saving a run to a file, and resuming it.
//!
//! The file is described in docs/decomposition.md, and its payload by the types in [`saved`].

mod file;
mod frame;
pub(crate) mod saved;

use std::fs::File;
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::method::{Monitor, Stepper};
use crate::{Error, Run};
use file::Fault;

impl<S: Stepper + Serialize + DeserializeOwned> Run<S> {
    /// Saves the whole state. The file is replaced atomically, so a crash leaves the old checkpoint
    /// or the new one. It keeps its permissions, and a symbolic link is followed.
    ///
    /// # Errors
    ///
    /// If the file cannot be written. The run is unharmed.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let write = |[header, payload]: [Vec<u8>; 2]| {
            file::replace(path, [&header, &payload]).map_err(Fault::unwritable)
        };
        self.encode().and_then(write).map_err(|fault| fault.at(path))
    }

    /// Resumes a saved run. In the same release and on the same kind of processor, it goes on with
    /// the same bits as if it had never stopped.
    ///
    /// # Errors
    ///
    /// If the file is missing, damaged, or from a newer release. It is never changed.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let opened = File::open(path).and_then(|file| Ok((file.metadata()?.len(), file)));
        let payload =
            opened.map_err(Fault::unreadable).and_then(|(size, file)| frame::unpack(file, size));
        payload.and_then(Self::decode).map_err(|fault| fault.at(path))
    }

    /// What [`save`](Self::save) would write.
    #[doc(hidden)]
    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        self.encode().map(|parts| parts.concat()).map_err(|fault| fault.at(Path::new("in memory")))
    }

    /// [`load`](Self::load) from the contents of a file.
    #[doc(hidden)]
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let payload = frame::unpack(bytes, bytes.len() as u64);
        payload.and_then(Self::decode).map_err(|fault| fault.at(Path::new("in memory")))
    }

    /// The header and the payload.
    fn encode(&self) -> Result<[Vec<u8>; 2], Fault> {
        let mut payload = Vec::new();
        ciborium::into_writer(self, &mut payload).map_err(|error| error.to_string())?;
        Ok([frame::header(&payload)?, payload])
    }

    fn decode(payload: Vec<u8>) -> Result<Self, Fault> {
        let run: Self = ciborium::from_reader(payload.as_slice()).map_err(|error| {
            format!("it holds no run of this crate's solver; the decoder says: {error}")
        })?;
        let n = run.monitor.dimension();
        let fits = run.point.len() == n
            && run.state.is_sound(n, &run.monitor.0.shape)
            && run.state.extension().is_none_or(|own| own.fits(&run.monitor.0));
        if fits { Ok(run) } else { Err(saved::CONTRADICTION.to_string().into()) }
    }
}

impl<S: Serialize> Serialize for Run<S> {
    fn serialize<T: Serializer>(&self, serializer: T) -> Result<T::Ok, T::Error> {
        let Self { monitor, state, point, ended, .. } = self;
        let (monitor, point) = ((&monitor.0).into(), point.clone());
        saved::Run { monitor, state, point, ended: *ended }.serialize(serializer)
    }
}

impl<'de, S: Deserialize<'de>> Deserialize<'de> for Run<S> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let saved::Run { monitor, state, point, ended } = Deserialize::deserialize(deserializer)?;
        let monitor = Monitor(monitor.try_into().map_err(serde::de::Error::custom)?);
        Ok(Self { monitor, state, point, ended, answer: None })
    }
}
