//! Files as other programs save them, and as accidents leave them.

use proptest::prelude::*;

/// The same content as other editors and systems save it.
pub fn resaved(clean: &str) -> Vec<Vec<u8>> {
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let texts = [
        clean.replace('\n', "\r\n"),
        clean.replace('\n', "\r"),
        clean.replace(' ', "\t"),
        format!("\u{feff}{clean}"),
        format!("\n{clean}\n\n"),
    ];
    let mut all: Vec<_> = texts.into_iter().map(String::into_bytes).collect();
    all.extend([
        utf16(&format!("\u{feff}{clean}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{clean}"), u16::to_be_bytes),
        utf16(clean, u16::to_le_bytes),
    ]);
    all.push(clean.replace("comment", "\u{c5}ngstr\u{f6}m").chars().map(|c| c as u8).collect());
    all.extend(
        (!clean.starts_with('{'))
            .then(|| [clean.to_uppercase().into(), clean.to_lowercase().into()])
            .into_iter()
            .flatten(),
    );
    all
}

/// Edits as (place, kind, byte).
pub fn edits() -> impl Strategy<Value = Vec<(prop::sample::Index, u8, u8)>> {
    let byte = prop_oneof![any::<u8>(), prop::sample::select(b"09-.eD \n*=,/$\"".to_vec())];
    prop::collection::vec((any::<prop::sample::Index>(), 0..8u8, byte), 1..5)
}

pub fn mutated(clean: &[u8], edits: &[(prop::sample::Index, u8, u8)]) -> Vec<u8> {
    let mut bytes = clean.to_vec();
    for &(place, kind, byte) in edits {
        let at = place.index(bytes.len());
        match kind {
            0 => bytes.truncate(at + 1),
            1 if at > 0 => drop(bytes.remove(at)),
            2 => bytes.insert(at, byte),
            3 => drop(bytes.splice(at..at, [b'9'; 19])),
            _ => bytes[at] = byte,
        }
    }
    bytes
}
