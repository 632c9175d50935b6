//! Goes through the syntax tree. Statements, expressions and calls contain each other, so these
//! files are the parts of one recursive walk.

mod assignment;
mod call;
mod declaration;
mod expression;
mod lookup;
mod match_table;
mod module;
mod naming;
mod statement;

pub use module::Module;
