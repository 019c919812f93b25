//! Dates, times of day and durations, each as ISO text and as the number that a workbook stores.

use calamine::ExcelDateTime;
use chrono::{NaiveDate, NaiveDateTime, NaiveTime, TimeDelta};

const MILLISECONDS_A_DAY: f64 = 86_400_000.0;
/// The day from which workbooks count.
const EPOCH: NaiveDateTime =
    NaiveDate::from_ymd_opt(1899, 12, 30).unwrap().and_time(NaiveTime::MIN);
/// Workbooks count a 29 February 1900, so their days agree with the calendar's only from this one.
const FIRST_TRUE_DAY: f64 = 61.0;

pub struct Moment {
    pub text: String,
    /// Days since the start of 1900, or the length in days.
    pub serial: f64,
    /// A number format that shows it.
    pub code: &'static str,
}

impl Moment {
    /// A number that is formatted as a date or a time; `None` if there is no such date.
    pub fn of_serial(stored: ExcelDateTime) -> Option<Self> {
        let days = stored.as_f64();
        if stored.is_duration() || (0.0..1.0).contains(&days) {
            Some(Self::of_length(days))
        } else {
            // No spreadsheet shows a date before 1900 or after 9999.
            (1.0..3e6).contains(&days).then(|| stored.as_datetime())?.map(Self::of_date)
        }
    }

    /// A date such as `2026-05-01` or `2026-05-01T09:30:00`.
    pub fn of_iso_date(text: &str) -> Option<Self> {
        let text = text.trim_end_matches('Z');
        let midnight = |date: NaiveDate| date.and_time(NaiveTime::MIN);
        text.parse().or_else(|_| text.parse().map(midnight)).ok().map(Self::of_date)
    }

    /// A time of day or a duration, such as `PT09H30M00S`.
    pub fn of_iso_duration(text: &str) -> Option<Self> {
        let (hours, rest) = text.strip_prefix("PT")?.split_once('H')?;
        let (minutes, seconds) = rest.strip_suffix('S')?.split_once('M')?;
        let [hours, minutes, seconds] = [hours, minutes, seconds].map(|n| n.parse::<f64>().ok());
        Some(Self::of_length((hours? + (minutes? + seconds? / 60.0) / 60.0) / 24.0))
    }

    fn of_date(when: NaiveDateTime) -> Self {
        let days = (when - EPOCH).num_milliseconds() as f64 / MILLISECONDS_A_DAY;
        let serial = if days < FIRST_TRUE_DAY { days - 1.0 } else { days };
        if when.time() == NaiveTime::MIN {
            Self { text: when.date().to_string(), serial, code: "yyyy-mm-dd" }
        } else {
            Self { text: when.to_string(), serial, code: "yyyy-mm-dd hh:mm:ss" }
        }
    }

    fn of_length(days: f64) -> Self {
        let length = TimeDelta::milliseconds((days.abs() * MILLISECONDS_A_DAY).round() as i64);
        let sign = if days < 0.0 { "-" } else { "" };
        let (minutes, seconds) = (length.num_minutes() % 60, length.num_seconds() % 60);
        let mut text = format!("{sign}{:02}:{minutes:02}:{seconds:02}", length.num_hours());
        if length.subsec_millis() > 0 {
            text += &format!(".{:03}", length.subsec_millis());
        }
        Self { text, serial: days, code: "[hh]:mm:ss" }
    }
}
