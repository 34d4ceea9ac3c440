//! From bytes to a string with `\n` line endings.

/// `None` if the bytes are not text.
pub fn decode(bytes: &[u8]) -> Option<String> {
    let mut text = match bytes {
        [0xff, 0xfe, 0, 0, ..] => wide(bytes, u32::from_le_bytes)?,
        [0, 0, 0xfe, 0xff, ..] => wide(bytes, u32::from_be_bytes)?,
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => narrow(bytes),
    };
    if text.contains(['\r', '\u{feff}', '\u{1a}']) {
        text =
            text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n").replace(['\u{feff}', '\u{1a}'], "");
    }
    (!text.contains('\0')).then_some(text)
}

/// UTF-8, with any other byte read as Latin-1. The formats are ASCII, so a code page only shows in comments.
fn narrow(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|&byte| char::from(byte)));
    }
    text
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (units, []) = bytes.as_chunks() else { return None };
    char::decode_utf16(units.iter().map(|&pair| unit(pair))).map(Result::ok).collect()
}

fn wide(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Option<String> {
    let (units, []) = bytes.as_chunks() else { return None };
    units.iter().map(|&quad| char::from_u32(unit(quad))).collect()
}
