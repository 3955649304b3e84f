//! Headers as they are compared.

/// A header in lower case, without a unit in brackets and without punctuation.
pub(crate) fn simplified(header: &str) -> String {
    letters(header.split(['(', '[']).next().unwrap_or_default())
}

/// The letters and digits of `text`, in lower case.
pub(crate) fn letters(text: &str) -> String {
    let halfwidth = |c: char| match c {
        '！'..='～' => char::from_u32(c as u32 - 0xfee0).unwrap_or(c),
        _ => c,
    };
    text.chars()
        .map(halfwidth)
        .filter(|c| c.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}

/// The words of `text` in lower case, with `deg` for a degree sign.
pub(crate) fn words(text: &str) -> Vec<String> {
    let text = text.replace(['°', 'º'], " deg ").to_lowercase();
    text.split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(Into::into)
        .collect()
}
