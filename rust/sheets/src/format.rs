//! Number formats, and how they change what a number means.

use calamine::Style;
use ssfmt::ast::FormatPart;
use ssfmt::{FormatOptions, NumberFormat};

/// How a cell shows its number.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Format {
    /// One that each spreadsheet spells in its own locale, by its number. 0 is "General".
    BuiltIn(u32),
    /// A format code, such as `0.00%`.
    Code(String),
}

impl Format {
    pub(crate) const GENERAL: Self = Self::BuiltIn(0);
    /// The built-in formats `0%` and `0.00%`.
    const PERCENTS: [u32; 2] = [9, 10];
    /// The built-in short date, without and with a time, whose codes depend on the reader's locale.
    const LOCAL_DATES: [u32; 2] = [14, 22];
    /// Formats that a workbook defines are numbered from here.
    pub(crate) const FIRST_CUSTOM: u32 = 164;

    pub(crate) fn of_style(style: &Style) -> Self {
        let Some(format) = &style.number_format else { return Self::GENERAL };
        let is_general = format.format_code.eq_ignore_ascii_case("General");
        match format.format_id {
            Some(id) if Self::LOCAL_DATES.contains(&id) => Self::BuiltIn(id),
            // calamine also says "General" for the built-in formats that it has no code for.
            Some(id) if is_general && id < Self::FIRST_CUSTOM => Self::BuiltIn(id),
            _ if is_general => Self::GENERAL,
            _ => Self::Code(format.format_code.clone()),
        }
    }

    /// A format under which `value` is `shown` so, if that is more than a plain number: an id such
    /// as `ID-007` or `555-0100`, or a number with a sign or a unit such as `0.5%` or `30 €`.
    pub(crate) fn showing(value: f64, shown: &str) -> Option<Self> {
        let is_digit = |sign: char| sign.is_ascii_digit();
        let (start, end) = (shown.find(is_digit)?, shown.rfind(is_digit)? + 1);
        let (before, body, after) = (&shown[..start], &shown[start..end], &shown[end..]);
        let digits: f64 = body.matches(is_digit).collect::<String>().parse().ok()?;
        let literal = |text: &str| text.chars().flat_map(|sign| ['\\', sign]).collect::<String>();

        let is_padded = body.starts_with('0');
        let is_grouped = body.split(|sign| !is_digit(sign)).skip(1).all(|group| group.len() == 3);
        if digits == value && value >= 1.0 && (is_padded || !is_grouped || !before.is_empty()) {
            let part = |sign| if is_digit(sign) { "0".into() } else { format!("\\{sign}") };
            let body: String = body.chars().map(part).collect();
            return Some(Self::Code(literal(before) + &body + &literal(after)));
        }

        // The last mark stands before either decimals or thousands. If neither gives the value,
        // the format scaled it.
        let decimals = body.rsplit_once(['.', ',']).map_or(0, |(_, last)| last.len());
        let gives_value = |decimals: &usize| {
            (digits - value.abs() * 10_f64.powi(*decimals as i32)).abs() <= 0.501
        };
        let decimals = [decimals, 0].into_iter().find(gives_value)?;
        let [before, after] = [before, after].map(|text| text.replace(['-', '−', '(', ')'], ""));
        let number = if decimals == 0 { "0".into() } else { format!("0.{}", "0".repeat(decimals)) };
        let has_unit = !(before.is_empty() && after.is_empty());
        has_unit.then(|| Self::Code(literal(&before) + &number + &literal(&after)))
    }
}

/// What a format makes of a number.
pub(crate) enum Meaning {
    Plain,
    Percent,
    /// It adds a percent sign, as `0"%"` does, and does not multiply by 100.
    Points,
    /// It pads or punctuates a whole number, as in `000007`, `ID-42` or `(212) 555-0100`.
    Identifier(NumberFormat),
}

impl Meaning {
    pub(crate) fn of(format: &Format) -> Self {
        let parsed = match format {
            Format::BuiltIn(id) if Format::PERCENTS.contains(id) => return Self::Percent,
            Format::BuiltIn(_) => return Self::Plain,
            Format::Code(code) => NumberFormat::parse(code),
        };
        let Ok(parsed) = parsed else { return Self::Plain };
        let keeps_digits = |part: &FormatPart| match part {
            FormatPart::Literal(text) | FormatPart::EscapedLiteral(text) => {
                !text.contains(is_money)
            }
            FormatPart::Locale(locale) => locale.currency.as_deref().unwrap_or("").is_empty(),
            FormatPart::Digit(_) | FormatPart::Skip(_) | FormatPart::TextPlaceholder => true,
            _ => false,
        };
        let is_sign = |part: &FormatPart| match part {
            FormatPart::Literal(text) | FormatPart::EscapedLiteral(text) => text.trim() == "%",
            _ => false,
        };
        let parts = || parsed.sections().iter().flat_map(|section| &section.parts);
        if parsed.is_percentage() {
            Self::Percent
        } else if parts().any(is_sign) {
            Self::Points
        } else if parts().all(keeps_digits) {
            Self::Identifier(parsed)
        } else {
            Self::Plain
        }
    }

    /// The text of `number`, where writing it as a float would not give what the sheet shows.
    pub(crate) fn text(&self, number: f64) -> Option<String> {
        if let Self::Points = self {
            return Some(format!("{number}%"));
        }
        if number.fract() != 0.0 {
            return None;
        }
        if let Self::Identifier(format) = self
            && number >= 0.0
            && let Ok(shown) = format.try_format(number, &FormatOptions::default())
        {
            let (plain, shown) = (number.to_string(), shown.trim());
            let digits: String = shown.chars().filter(char::is_ascii_digit).collect();
            // A number that only has something after it is an amount with its unit.
            if (!shown.starts_with(&plain) || digits != plain) && digits.contains(&plain) {
                return Some(shown.to_owned());
            }
        }
        // Above 2⁵³ a float is no longer every whole number, and would get an exponent.
        (number.abs() >= 2_f64.powi(53) && number.abs() < 1e30).then(|| number.to_string())
    }
}

fn is_money(sign: char) -> bool {
    matches!(sign, '$' | '£' | '¥' | '\u{20a0}'..='\u{20c0}')
}
