//! What to compute: all parsing, defaults and validation.

mod ccsd;
mod core;
mod earlier;
mod interaction;
mod keywords;
mod rank;
mod settings;
mod system_options;
mod tensor_name;

pub use self::core::Core;
pub use ccsd::CcsdRequest;
pub use earlier::EarlierFactors;
pub use interaction::InteractionRequest;
pub use keywords::{Guess, Ladder, Method, ScfReference, Solver, Spins, Units};
pub use rank::Rank;
pub use settings::{Request, Setting};
pub use system_options::{BasisChoice, Key, ORBITAL_KEYS, OrbitalChoice, ROOT_KEYS, SystemOptions};
pub use tensor_name::{SideName, TensorName};

/// Reads and writes types through their text, which may be given as a bare number.
macro_rules! serialize_as_text {
    ($($name:ident),+) => {$(
        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
                let value = serde_json::Value::deserialize(deserializer)?;
                value.as_str().map_or_else(|| value.to_string().parse(), str::parse).map_err(serde::de::Error::custom)
            }
        }
    )+};
}

pub(crate) use serialize_as_text;

serialize_as_text!(Method, Solver, Guess, Ladder, Units, ScfReference, Spins, TensorName, Rank);
