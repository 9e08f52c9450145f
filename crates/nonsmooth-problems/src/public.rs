//! Public instances with known optima, read from a data folder.
//!
//! The crate's README gives the folder's layout and the credits. The optima have 9 to 12
//! significant digits, so errors below 1e-10 mean nothing here.

use std::path::{Path, PathBuf};

use crate::Problem;
use crate::instance::{Assignment, MaxCut, ReadError, SetCovering, TravelingSalesman};

struct Family {
    folder: &'static str,
    extension: &'static str,
    read: fn(PathBuf) -> Result<Problem, ReadError>,
    optima: &'static [(&'static str, f64)],
}

const FAMILIES: [Family; 4] = [
    Family {
        folder: "tsplib",
        extension: "tsp",
        read: |path| Ok(TravelingSalesman::read(path)?.problem()),
        optima: &[
            ("gr120", 6911.25),
            ("kroA100", 20936.5),
            ("pcb442", 50499.5),
            ("pr1002", 256765.916667),
        ],
    },
    Family {
        folder: "scp",
        extension: "txt",
        read: |path| Ok(SetCovering::read(path)?.problem()),
        optima: &[
            ("scp41", 429.0),
            ("scpa1", 246.836842105),
            ("scpd1", 55.3088315583),
            ("scpnrg1", 159.886240781),
        ],
    },
    Family {
        folder: "gap",
        extension: "",
        read: |path| Ok(Assignment::read(path)?.problem()),
        optima: &[("c05100", 1923.97502629), ("d10200", 12418.3621031), ("d201600", 97821.3500092)],
    },
    Family {
        folder: "sdplib",
        extension: "dat-s",
        read: |path| Ok(MaxCut::read(path)?.problem()),
        optima: &[("mcp100", 226.15735148), ("mcp250-1", 317.26434034)],
    },
];

/// The name of each of the 13 instances, with its problem or the reason why it cannot be read.
pub fn load(folder: impl AsRef<Path>) -> Vec<(&'static str, Result<Problem, ReadError>)> {
    let folder = folder.as_ref();
    let instances = FAMILIES.iter().flat_map(|family| {
        family.optima.iter().map(move |&(name, optimum)| {
            let path = folder.join(family.folder).join(name).with_extension(family.extension);
            (name, (family.read)(path).map(|problem| Problem { optimum: Some(optimum), ..problem }))
        })
    });
    instances.collect()
}
