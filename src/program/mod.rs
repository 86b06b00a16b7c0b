//! Trans and Final, written once.
//!
//! Trans gives guarded transitions and Final a condition, both regressed. Those who use them decide what to ask of
//! a condition, so an unknown one is never mistaken for a false one.

mod batch;
mod calls;
mod choice;
mod dice;
mod durative;
mod each_world;
mod finality;
mod interpreter;
mod introspection;
mod lookahead;
mod model;
mod obstacles;
mod programs;
mod renew;
mod trans;
mod transition;
mod under_way;

pub use batch::{Appetite, Batch};
pub use durative::Pace;
pub use each_world::EachWorld;
pub use interpreter::Interpreter;
pub use lookahead::{Block, Lookahead};
pub use obstacles::{Hindrance, Obstacle};
pub use programs::{Node, Passing, Program};
pub use renew::Renewer;
pub use transition::{Drawn, Scope, Transition, Transitions};
pub use under_way::{Activity, Fate};

impl Interpreter {
    /// An action's model is a program, so the projector is told how to run one.
    pub fn new(mut projector: crate::projection::Projector) -> Interpreter {
        projector.chances.run_model = Some(model::run);
        Interpreter::without_models(projector)
    }
}
