//! Numbers as spreadsheets write them.

/// `cell` without spaces and apostrophes between digits, a degree sign, or typographic signs.
fn tidy(cell: &str) -> String {
    let plain = |c: char| match c {
        '\u{2212}' | '\u{2013}' => '-',
        '！'..='～' => char::from_u32(c as u32 - 0xfee0).unwrap_or(c),
        _ => c,
    };
    let cell = cell.trim_start_matches('\'').trim_end_matches('°').trim();
    let groups: Vec<&str> =
        cell.split(|c: char| c.is_whitespace() || matches!(c, '\'' | '’')).collect();
    let is_grouped = groups.windows(2).all(|two| {
        !two[0].ends_with([',', '.']) && two[1].bytes().take_while(u8::is_ascii_digit).count() == 3
    });
    (if is_grouped { groups.concat() } else { cell.to_owned() }).chars().map(plain).collect()
}

/// The value of `cell` where `decimal` is the decimal mark. The other mark may group thousands.
pub(crate) fn parse(cell: &str, decimal: char) -> Option<f64> {
    if let Ok(value) = cell.parse::<f64>()
        && (decimal == '.' || !cell.contains('.'))
    {
        return value.is_finite().then_some(value);
    }
    let cell = tidy(cell);
    let grouping = if decimal == '.' { ',' } else { '.' };
    let (whole, fraction) = cell
        .split_once(decimal)
        .map_or((cell.as_str(), None), |(whole, fraction)| (whole, Some(fraction)));
    let groups: Vec<&str> = whole.split(grouping).collect();
    let lead = groups[0].trim_start_matches(['-', '+']);
    let is_valid = groups.len() == 1
        || ((1..=3).contains(&lead.len())
            && !lead.starts_with('0')
            && groups[1..].iter().all(|group| group.len() == 3));
    let text =
        fraction.map_or(groups.concat(), |fraction| format!("{}.{fraction}", groups.concat()));
    text.parse::<f64>().ok().filter(|value| is_valid && value.is_finite())
}

/// The decimal mark that `cell` can only have, if just one gives a number.
pub(crate) fn evidence(cell: &str) -> Option<char> {
    match (parse(cell, '.'), parse(cell, ',')) {
        (Some(_), None) => Some('.'),
        (None, Some(_)) => Some(','),
        _ => None,
    }
}

/// What to tell the user of a `cell` with a mark that gives no [`evidence`], unless it is no number.
pub(crate) fn doubt(cell: &str) -> Option<String> {
    let mark = if cell.contains(',') { "comma" } else { "point" };
    let advice = "give --decimal , or --decimal .";
    parse(cell, ',')
        .map(|_| format!("`{cell}` could have a decimal {mark} or group thousands: {advice}"))
}

/// Whether `cell` is a number under either decimal mark.
pub(crate) fn is_number(cell: &str) -> bool {
    ['.', ','].into_iter().any(|mark| parse(cell, mark).is_some())
}

/// What one unit in the last place of a written `number` is worth, up to the 14 digits that all programs keep.
pub(crate) fn last_digit(number: &str) -> f64 {
    let (digits, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let (whole, decimals) = digits.rsplit_once(['.', ',']).unwrap_or((digits, ""));
    let place = (-(decimals.len() as f64)).max(whole.len() as f64 - 14.0);
    10f64.powf(exponent.parse::<f64>().unwrap_or(0.0) + place)
}
