//! Telling the format versions apart, in a checkpoint or wherever a user serializes a state.
//!
//! Version 2 is a map with the one key `version_2`. Version 1 is a map of the state's own fields.

use std::fmt;

use serde::de::value::MapAccessDeserializer;
use serde::de::{DeserializeSeed, Error, IgnoredAny, IntoDeserializer, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::iteration::Iteration;
use crate::saved::{check, version_1};
use crate::subproblem::Bundle;

const KEY: &str = "version_2";
const CONTRADICTION: &str = "the saved state contradicts itself";

macro_rules! versioned {
    ($($name:ident, saved by $save:expr, first as $old:ident, checked by $check:path;)+) => {$(
        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_map([(KEY, $save(self))])
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let either = Either { upgrade: version_1::$old::upgrade };
                let saved = deserializer.deserialize_map(either)?.filter($check);
                saved.and_then(Self::resume).ok_or_else(|| Error::custom(CONTRADICTION))
            }
        }
    )+};
}

versioned! {
    Iteration, saved by Iteration::save, first as Descent, checked by check::descent;
    Bundle, saved by |own: &Bundle| own.save((own.prox_parameter(), f64::MAX)), first as Bundle, checked by check::bundle;
}

/// Reads either version as the current one, or as `None` if an old one cannot be converted.
struct Either<Old, Current> {
    upgrade: fn(Old) -> Option<Current>,
}

impl<'de, Old: Deserialize<'de>, Current: Deserialize<'de>> Visitor<'de> for Either<Old, Current> {
    type Value = Option<Current>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the state of a bundle method")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let first: Option<String> = map.next_key()?;
        if first.as_deref() != Some(KEY) {
            let whole = MapAccessDeserializer::new(Replay { first, rest: map });
            return Old::deserialize(whole).map(self.upgrade);
        }
        let current = map.next_value()?;
        Ok(map.next_key::<IgnoredAny>()?.is_none().then_some(current))
    }
}

/// A map whose first key has been read already.
struct Replay<A> {
    first: Option<String>,
    rest: A,
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Replay<A> {
    type Error = A::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, A::Error> {
        match self.first.take() {
            Some(key) => seed.deserialize(key.into_deserializer()).map(Some),
            None => self.rest.next_key_seed(seed),
        }
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, A::Error> {
        self.rest.next_value_seed(seed)
    }
}
