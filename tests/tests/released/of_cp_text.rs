//! The items of `cp-text` in release 0.1.0.

use crate::*;

fn items() {
    let _: usize = any::<cp_text::Line>().number;
    let _: &str = any::<cp_text::Line>().content;
    let _: cp_text::Line = cp_text::Line::uncommented(any::<cp_text::Line>(), any::<&[char]>());
    let _: Vec<&str> = cp_text::Line::words(any::<&cp_text::Line>());
    let _: Result<f64, cp_text::TextError> = cp_text::Line::real(any::<&cp_text::Line>(), any::<&str>());
    implements!(cp_text::Line: Clone, Copy, Debug, Send, Sync);
    let _: Result<cp_text::Text, cp_text::TextError> = cp_text::Text::read(any::<&std::path::Path>(), any::<u64>());
    let _: Result<cp_text::Text, cp_text::TextError> = cp_text::Text::decode(any::<&str>(), any::<&[u8]>());
    let _: &str = cp_text::Text::name(any::<&cp_text::Text>());
    let _: &str = cp_text::Text::content(any::<&cp_text::Text>());
    let _ = cp_text::Text::lines(any::<&cp_text::Text>());
    implements!(cp_text::Text: Clone, Debug, Send, Sync);
    let _: String = any::<cp_text::TextError>().file;
    let _: Option<usize> = any::<cp_text::TextError>().line;
    let _: String = any::<cp_text::TextError>().cause;
    implements!(cp_text::TextError: Clone, Debug, Display, Eq, Error, PartialEq, Send, Sync);
    let _: Option<f64> = cp_text::parse_real(any::<&str>());
}
