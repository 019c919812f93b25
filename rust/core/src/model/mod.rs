//! The input of every solver: customers, a sale and its rules, and the ranking by value.

mod accounts;
mod components;
mod costs;
mod customer;
mod one_or_each;
pub(crate) mod ranking;
mod renumbering;
pub(crate) mod rivals;
mod sale;
mod selection;
pub(crate) mod sum;

pub use accounts::Accounts;
pub use components::components;
pub use costs::Recipient;
pub use customer::{Customer, Customers, Margin, Offer, Offered};
pub use one_or_each::OneOrEach;
pub use renumbering::Renumbering;
pub use sale::{Rules, Sale};
pub use selection::Selection;
