//! How a command gives a policy: as a program, as JSON, as a drawing and as a page.

use std::path::PathBuf;

use super::reply::{Reply, Status, check_writable, write_file};
use crate::error::Result;
use crate::logic::with_decimals;
use crate::{DeadEnd, Policy};

pub fn found(policy: &Policy) -> Reply {
    let program = policy.to_string();
    Reply::new(Status::Found, &program).with("depth", policy.depth()).with("policy", policy).with("program", program)
}

pub fn none(dead_end: &DeadEnd, max_length: Option<u32>) -> Reply {
    let bound = max_length.map(|most| format!(" of at most {most} actions on each branch")).unwrap_or_default();
    let reply = Reply::new(Status::None, format!("none: there is no conditional plan{bound}")).with_all(dead_end);
    // A bound on the length alone has no dead end to show.
    if dead_end.reached.is_empty() && max_length.is_some() {
        reply
    } else {
        reply.with_line(format!("one dead end: {dead_end}"))
    }
}

#[derive(clap::Args)]
pub struct Drawing {
    /// Draw the plan and its branches, for Graphviz
    #[arg(long, value_name = "FILE")]
    dot: Option<PathBuf>,
}

impl Drawing {
    /// To be called before the job, which may be long.
    pub fn check(&self) -> Result<()> {
        self.dot.iter().try_for_each(|path| check_writable(path))
    }

    pub fn write(&self, policy: &Policy) -> Result<()> {
        self.dot.iter().try_for_each(|path| write_file(path, &with_decimals(&policy.dot())))
    }
}
