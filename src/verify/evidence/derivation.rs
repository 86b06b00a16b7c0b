//! The evidence that a formula holds or fails: an invariant, regions and measures at each place of the program.
//!
//! Nothing in it is trusted. `S` is the type of a set of states, a formula or a decision diagram.

use indexmap::IndexMap;

use crate::error::Result;
use crate::logic::Term;
use crate::program::Program;
use crate::projection::Situation;
use crate::verify::ctl::{Claim, FormulaId};
use crate::verify::model::fairness::Process;
use crate::verify::model::{Control, Graph};

/// The program starts at the first.
pub type PlaceId = usize;

/// The configurations at one location that agree with the known values of a situation.
#[derive(Clone)]
pub struct Place {
    pub location: Program,
    pub situation: Situation,
    /// The position of a move in the machine's list, with a place where it may end, in the order of the moves.
    /// `None` if the moves were not followed.
    pub targets: Option<Vec<(usize, PlaceId)>>,
}

/// Some states at some places. A place may be listed more than once.
pub type Region<S> = Vec<(PlaceId, S)>;

#[derive(Clone)]
pub struct Derivation<S> {
    pub control: Control,
    pub places: Vec<Place>,
    /// For each place, what holds whenever the program is there.
    pub invariant: Vec<S>,
    pub arguments: IndexMap<(FormulaId, Claim), Argument<S>>,
}

/// Where a claim about a temporal operator or a quantifier is true, and why. Each rule reads only some of the parts.
#[derive(Clone)]
pub struct Argument<S> {
    /// For a claim that one step, or a step that stays in the region, bears out.
    pub region: Region<S>,
    /// For `EU`: the states from which the goal can be reached, the nearest first.
    pub stages: Vec<Stage<S>>,
    /// Against `EG`: the states that every fair path leaves. No step leads from one layer to a later one.
    pub layers: Vec<Layer<S>>,
    /// For `EG` under fairness.
    pub tours: Vec<Tour<S>>,
}

/// A process, and how the states of a region get to a step that is fair to it.
pub type Tour<S> = (Box<Process>, Vec<Stage<S>>);

#[derive(Clone)]
pub struct Stage<S> {
    pub region: Region<S>,
    pub approach: Approach<S>,
}

/// How the states of a stage get to the goal or to an earlier stage.
#[derive(Clone)]
pub enum Approach<S> {
    Step,
    /// Every fair path does.
    Inevitable(Ranking<S>),
    /// By these stages they get there, or else to a state of their own stage where the distance is less by one than
    /// its mark.
    Nearer {
        distance: Term,
        stages: Vec<Stage<S>>,
    },
}

#[derive(Clone)]
pub struct Layer<S> {
    pub region: Region<S>,
    pub ranking: Ranking<S>,
}

/// Why no fair path takes only steps of some kind for ever.
#[derive(Clone)]
pub enum Ranking<S> {
    /// There is no such step.
    Impossible,
    /// None is the process's, although it must move.
    Unfair(Box<Process>),
    /// None leads to a later layer, and no path stays in one.
    Layers(Vec<Layer<S>>),
    /// None makes the measure grow. So in the end it stays below zero, or else stays above and no longer falls.
    Measure { measure: Term, below: Box<Ranking<S>>, level: Box<Ranking<S>> },
}

impl Place {
    pub fn all_of(graph: &Graph) -> Vec<Place> {
        let place = |id| {
            let (node, location, situation) = (graph.node(id), graph.location(id), graph.situation(id));
            let targets = || graph.edges_of(id).iter().map(|edge| (edge.move_index, edge.to)).collect();
            Place { location, situation, targets: node.is_expanded().then(targets) }
        };
        graph.ids().map(place).collect()
    }
}

impl<S> Default for Argument<S> {
    fn default() -> Self {
        Argument { region: Vec::new(), stages: Vec::new(), layers: Vec::new(), tours: Vec::new() }
    }
}

/// Gives the place and the set that stand for a set at a place.
pub trait Translation<S, T>: FnMut(PlaceId, &S) -> Result<(PlaceId, T)> {}
impl<S, T, F: FnMut(PlaceId, &S) -> Result<(PlaceId, T)>> Translation<S, T> for F {}

impl<S: Clone> Derivation<S> {
    /// The derivation that the safety question `failure` fails wherever the invariant holds.
    pub fn of_invariant(
        control: Control,
        places: Vec<Place>,
        invariant: Vec<S>,
        failure: FormulaId,
        everything: S,
    ) -> Self {
        let region = (0..places.len()).map(|place| (place, everything.clone())).collect();
        let arguments = IndexMap::from([((failure, Claim::Fails), Argument { region, ..Argument::default() })]);
        Derivation { control, places, invariant, arguments }
    }

    /// The same arguments in other sets.
    pub fn translate_arguments<T>(
        &self,
        to: &mut impl Translation<S, T>,
    ) -> Result<IndexMap<(FormulaId, Claim), Argument<T>>> {
        let mut all = IndexMap::new();
        for (&key, own) in &self.arguments {
            let tours = own.tours.iter().map(|tour| Ok((tour.0.clone(), stages(&tour.1, to)?)));
            let (tours, region) = (tours.collect::<Result<_>>()?, region(&own.region, to)?);
            let (stages, layers) = (stages(&own.stages, to)?, layers(&own.layers, to)?);
            all.insert(key, Argument { region, stages, layers, tours });
        }
        Ok(all)
    }
}

fn region<S, T>(own: &Region<S>, to: &mut impl Translation<S, T>) -> Result<Region<T>> {
    own.iter().map(|(place, set)| to(*place, set)).collect()
}

fn stages<S, T>(own: &[Stage<S>], to: &mut impl Translation<S, T>) -> Result<Vec<Stage<T>>> {
    let stage = |stage: &Stage<S>| {
        let approach = match &stage.approach {
            Approach::Step => Approach::Step,
            Approach::Inevitable(why) => Approach::Inevitable(ranking(why, to)?),
            Approach::Nearer { distance, stages: inner } => {
                Approach::Nearer { distance: *distance, stages: stages(inner, to)? }
            }
        };
        Ok(Stage { region: region(&stage.region, to)?, approach })
    };
    own.iter().map(stage).collect()
}

fn layers<S, T>(own: &[Layer<S>], to: &mut impl Translation<S, T>) -> Result<Vec<Layer<T>>> {
    let layer =
        |layer: &Layer<S>| Ok(Layer { region: region(&layer.region, to)?, ranking: ranking(&layer.ranking, to)? });
    own.iter().map(layer).collect()
}

fn ranking<S, T>(own: &Ranking<S>, to: &mut impl Translation<S, T>) -> Result<Ranking<T>> {
    Ok(match own {
        Ranking::Impossible => Ranking::Impossible,
        Ranking::Unfair(process) => Ranking::Unfair(process.clone()),
        Ranking::Layers(inner) => Ranking::Layers(layers(inner, to)?),
        Ranking::Measure { measure, below, level } => {
            Ranking::Measure { measure: *measure, below: ranking(below, to)?.into(), level: ranking(level, to)?.into() }
        }
    })
}
