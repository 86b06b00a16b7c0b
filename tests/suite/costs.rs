//! Rewards as costs, and `plan --cheapest`.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use regolog::{History, PlanOptions, Reasoner, Theory, Value};
use serde_json::json;

use crate::pddl::{ask, sample, task};
use crate::support::{Folder, includes};

const BITS: usize = 5;

/// An action on a few bits. Each set of bits is a mask.
struct Switch {
    needs: u32,
    adds: u32,
    deletes: u32,
    /// Where the first bit is set, the action sets the second.
    copies: [usize; 2],
    /// In halves.
    price: u32,
    /// Where the bit is set, the price is one half higher.
    surcharge: Option<usize>,
}

fn bits(mask: u32) -> impl Iterator<Item = usize> {
    (0..BITS).filter(move |bit| mask >> bit & 1 == 1)
}

impl Switch {
    fn random(random: &mut ChaCha8Rng) -> Switch {
        let [needs, adds, deletes] = [(); 3].map(|()| random.random_range(0..1 << BITS) & random.random::<u32>());
        let [from, to, dear] = [(); 3].map(|()| random.random_range(0..BITS));
        let (price, surcharge) =
            ([0, 0, 1, 2, 5, 9][random.random_range(0..6)], random.random_bool(0.2).then_some(dear));
        Switch { needs: needs & random.random::<u32>(), adds, deletes, copies: [from, to], price, surcharge }
    }

    fn text(&self, name: usize) -> String {
        let clauses = |mask, word| bits(mask).map(|bit| format!("{word} on({bit}); ")).collect::<String>();
        let body = clauses(self.needs, "poss") + &clauses(self.adds, "effect") + &clauses(self.deletes, "effect not");
        let extra = self.surcharge.map(|bit| format!("reward if on({bit}) then -0.5 else 0;")).unwrap_or_default();
        let ([from, to], price) = (self.copies, f64::from(self.price) / 2.0);
        format!("action a{name} {{ {body} effect on({to}) when on({from}); reward -{price}; {extra} }}\n")
    }

    /// The next state and the price.
    fn apply(&self, state: u32) -> Option<(u32, u32)> {
        let next = state & !self.deletes | self.adds | (state >> self.copies[0] & 1) << self.copies[1];
        (state & self.needs == self.needs)
            .then(|| (next, self.price + self.surcharge.map_or(0, |bit| state >> bit & 1)))
    }
}

/// By Bellman and Ford, from the state with no bit set.
fn least_price(switches: &[Switch], goal: u32, max_length: u32) -> Option<u32> {
    let mut least = vec![None; 1 << BITS];
    least[0] = Some(0);
    for _ in 0..max_length {
        for (state, spent) in (0..).zip(least.clone()).filter_map(|(state, spent)| Some((state, spent?))) {
            for (next, price) in switches.iter().filter_map(|switch| switch.apply(state)) {
                least[next as usize] = least[next as usize].into_iter().chain([spent + price]).min();
            }
        }
    }
    (0..).zip(least).filter(|(state, _)| state & goal == goal).filter_map(|(_, spent)| spent).min()
}

#[test]
fn cheapest_plans_cost_what_brute_force_finds() {
    let mut solved = 0;
    for seed in 0..80 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let switches: Vec<Switch> = (0..7).map(|_| Switch::random(&mut random)).collect();
        let goal = random.random_range(1..1 << BITS) | random.random_range(1..1 << BITS);
        let actions: String = switches.iter().enumerate().map(|(name, switch)| switch.text(name)).collect();
        let wanted = Vec::from_iter(bits(goal).map(|bit| format!("on({bit})"))).join(" and ");
        let any = Vec::from_iter((0..switches.len()).map(|name| format!("{{ a{name}; }}"))).join(" or ");
        // The first test keeps heuristic search from taking the program.
        let program = format!("test true; repeat {{ choose {any} }} test {wanted};");
        let text = format!("sort Bit = 0..{}; fluent on(b: Bit); closed on;\n{actions}", BITS - 1);
        let mut reasoner = Reasoner::new(&Theory::parse(&text).unwrap());
        for bound in [None, Some(2)] {
            let options = PlanOptions::default().cheapest();
            let options = bound.map_or(options, |most| options.max_length(most));
            let expected = least_price(&switches, goal, bound.unwrap_or(1 << BITS)).map(|halves| match halves % 2 {
                0 => Value::Int(i64::from(halves / 2)),
                _ => Value::Number(format!("{halves}/2")),
            });
            solved += usize::from(expected.is_some());
            for outcome in [reasoner.plan_goal(&wanted, options), reasoner.plan(&program, options)] {
                let cost = outcome.unwrap().found().map(|plan| {
                    assert!(bound.is_none_or(|most| plan.len() <= most as usize));
                    reasoner.cost(&History::new(plan.join(";"))).unwrap().unwrap()
                });
                assert_eq!(cost, expected, "seed {seed}, bound {bound:?}, goal {wanted}:\n{text}");
            }
        }
    }
    assert!(solved > 60, "{solved}");
}

fn cheapest(theory: &str, job: &[&str]) -> serde_json::Value {
    let folder = Folder::empty();
    folder.write("trip.golog", format!("fluent there; initially not there; {theory}"));
    folder.json(&[&["plan", "trip.golog", "--cheapest"], job].concat())
}

const GOAL: &[&str] = &["--goal", "there"];
const CHOICE: &[&str] = &["choose { fly; } or { walk; }"];

#[test]
fn an_action_without_a_reward_is_free_unless_none_has_one() {
    for job in [GOAL, CHOICE] {
        let answer = cheapest("action fly { effect there; reward -3; } action walk { effect there; }", job);
        assert!(includes(&answer, &json!({"actions": ["walk"], "cost": 0})), "{answer}");
        assert_eq!(cheapest("action fly { effect there; } action walk { effect there; }", job)["cost"], 1);
    }
}

#[test]
fn a_cost_that_is_unknown_or_may_be_negative_leaves_it_undecided() {
    let fly = "action fly { effect there; reward -3; }";
    for job in [GOAL, CHOICE] {
        for (rest, why) in [
            ("sort Fare = 1..5; rigid fare: Fare; action walk { effect there; reward -fare; }", "is not known"),
            ("action walk { reward 1; }", "may be negative"),
            (
                "fluent fare: Int; initially fare = 4; action walk { effect fare := fare - 9; reward -fare; }",
                "negative",
            ),
        ] {
            let answer = cheapest(&format!("{fly} {rest}"), job);
            assert!(answer["status"] == "undecided" && answer.to_string().contains(why), "{rest}: {answer}");
        }
    }
}

#[test]
fn the_cheapest_plan_works_in_every_world() {
    let theory = "rigid wet; action fly { effect there; reward -9; }
        action wade { effect there when wet; reward -2; } action walk { effect there when not wet; reward -3; }";
    assert_eq!(cheapest(theory, GOAL)["cost"], 5);
}

#[test]
fn reward_is_still_a_name() {
    let theory = "rigid reward: Int; initially reward = 2; action fly { effect there; reward -reward; }";
    assert_eq!(cheapest(theory, GOAL)["cost"], 2);
}

#[test]
fn a_pddl_metric_is_the_cost() {
    let domain = "(define (domain trip) (:predicates (there) (packed)) (:functions (fuel) (fare) (total-cost))
        (:action fly :effect (and (there) (increase (total-cost) (fare)) (increase (fuel) 1)))
        (:action pack :effect (packed))
        (:action drive :precondition (packed) :effect (and (there) (increase (total-cost) 2) (increase (fuel) 4))))";
    let answer = |metric: &str| {
        let problem =
            format!("(define (problem p) (:domain trip) (:init (= (fuel) 0) (= (fare) 7)) (:goal (there)) {metric})");
        ask(&task(domain, &problem), "plan", &["--cheapest"])
    };
    for (metric, expected) in [
        ("(:metric minimize (total-cost))", json!({"actions": ["pack", "drive"], "cost": 2})),
        ("(:metric minimize (+ (total-cost) (* 2 (fuel))))", json!({"actions": ["fly"], "cost": 9})),
        ("(:metric maximize (- 100 (fuel)))", json!({"actions": ["fly"], "cost": 1})),
        ("(:metric minimize (total-time))", json!({"actions": ["fly"], "cost": 1})),
        ("", json!({"actions": ["fly"], "cost": 1})),
        ("(:metric maximize (fuel))", json!({"status": "undecided"})),
        ("(:metric minimize (* (fuel) (total-cost)))", json!({"status": "error"})),
    ] {
        assert!(includes(&answer(metric), &expected), "{metric}: {}", answer(metric));
    }
}

#[test]
fn any_plan_comes_with_its_cost() {
    assert_eq!(ask(&sample("barge"), "plan", &["--shortest"])["cost"], 14);
}

#[test]
fn a_released_journal_of_a_task_with_costs_resumes() {
    let folder = sample("barge");
    folder.write("run.journal", include_str!("../released/barge.journal"));
    assert_eq!(ask(&folder, "run", &["--journal", "run.journal", "--resume"])["status"], "finished");
}
