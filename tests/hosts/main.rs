//! The library as its hosts see it: programs in each language, compiled against the real header and run.

mod bindings;
mod docs;
mod programs;
mod run;
