//! A price for each customer.
//!
//! Customer i accepts the price r with chance p(r), and is then worth r − c, where c is what a
//! sale to them costs. With all other prices fixed, the best r maximises the *surplus*
//! p(r) (r − c − θ), where θ is the bid price of the others. That one response drives both the
//! [`dual`] bound and the [`ascent`].

mod ascent;
mod campaign;
mod curves;
mod demand;
mod dual;
mod envelope;
mod estimates;
mod exact;
mod groups;
mod list;
mod long_menus;
mod menus;
mod proof;
mod recipients;
mod sale;
mod search;
mod single_price;
#[cfg(test)]
mod tests;

pub use curves::Family;
pub use demand::Terms;
pub use list::PriceList;
pub use long_menus::LongMenus;
pub use sale::{Kind, Sale, solve};
