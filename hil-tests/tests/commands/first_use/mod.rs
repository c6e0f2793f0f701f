//! What a new user meets first: `init`, the schemas, the help and the terminal.

mod init;
mod manual;
mod output;
mod schemas;
mod specimens;
