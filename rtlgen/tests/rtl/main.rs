mod bundled;
mod control;
mod programmable;
mod streams;
mod support;
mod tables;
mod tools;
