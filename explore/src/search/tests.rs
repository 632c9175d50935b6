//! The search against made-up designs, whose every answer is known beforehand.

use super::outcome;
use super::steering::{Evaluation, Steering};
use crate::design::{Cost, Design, Fit, Status, Verdict, cheapest};
use crate::findings::{Knowledge, counterexamples, pareto};
use crate::profile::Profile;
use crate::space::Space;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::path::Path;

fn space(monotone: &str, [a, b, c]: [u32; 3], more: &str) -> Space {
    let text = format!(
        "programs = ['passthrough', 'mini_wall']\n[[architecture]]\narch = 'flex'\n\
         monotone = [{monotone}]\nparameters.a = {{ from = 1, to = {a} }}\n\
         parameters.b = {{ from = 1, to = {b} }}\nparameters.c = {{ from = 1, to = {c} }}\n{more}"
    );
    Space::parse(&text, Path::new("made-up.toml")).unwrap()
}

fn made_up(
    space: &Space,
    mut describe: impl FnMut([u32; 3]) -> (Profile, [Fit; 2], Cost),
) -> Vec<Design> {
    let design = |index| {
        let values = space.families[0].values(index).map(|(_, it)| it.as_u64().unwrap() as u32);
        let (profile, fits, cost) = describe(values.collect::<Vec<_>>().try_into().unwrap());
        let (arch, fits) = (space.families[0].spec(index), fits.map(Some).into());
        Design { arch, profile: Ok(profile), fits, cost: Some(Ok(cost)), simulated: None }
    };
    (0..space.design_count()).map(design).collect()
}

/// Gives what the search came to know, and its number of evaluations.
fn search(space: &Space, truth: &[Design], budget: usize) -> (Vec<Design>, usize) {
    let forget = |it: &Design| Design { fits: vec![None; it.fits.len()], cost: None, ..it.clone() };
    let mut designs: Vec<_> = truth.iter().map(forget).collect();
    let (mut steering, mut used) = (Steering::new(space, &designs), 0);
    while used < budget
        && let Some(step) = steering.next_evaluation(&designs, budget - used)
    {
        used += 1;
        match step {
            Evaluation::Compile { design, program } => {
                let fit = truth[design].fits[program].clone().unwrap();
                assert!(designs[design].fits[program].replace(fit).is_none());
            }
            Evaluation::Cost(design) => {
                assert!(
                    designs[design].cost.replace(truth[design].cost.clone().unwrap()).is_none()
                );
            }
            Evaluation::Simulate(_) => panic!("there is no experiment"),
        }
        steering.learn(step, &designs);
    }
    (designs, used)
}

fn least_area(space: &Space, designs: &[Design]) -> Option<f64> {
    designs[cheapest(designs, |it| it.status(&space.constraints) == Status::Feasible)?].area()
}

fn fit(fits: bool) -> Fit {
    Fit::new(if fits { Verdict::Feasible } else { Verdict::Infeasible }, None)
}

/// Monotone in `a` and `b`, and not in `c`. Profiles and clocks are noise, and so is a sixth of area.
fn random_truth(space: &Space, random: &mut ChaCha8Rng) -> Vec<Design> {
    let mut corner = || [random.random_range(1..=7), random.random_range(1..=6)];
    let corners: [[[[u32; 2]; 3]; 2]; 3] =
        [(); 3].map(|()| [(); 2].map(|()| [(); 3].map(|()| corner())));
    let prices = [(); 3].map(|()| [(); 2].map(|()| random.random_range(0.1..2.0)));
    made_up(space, |[a, b, c]| {
        let profile = Profile {
            stages: random.random_range(1..9),
            guessed_area_mm2: random.random(),
            ..Profile::default()
        };
        let fits = corners[c as usize - 1].map(|corners| match random.random_bool(0.05) {
            true => Fit::new(Verdict::Unknown, None),
            false => fit(corners.iter().any(|least| a >= least[0] && b >= least[1])),
        });
        let [for_a, for_b] = prices[c as usize - 1];
        let noise = random.random_range(1.0..1.2);
        let area_mm2 = (for_a * f64::from(a) + for_b * f64::from(b)) * noise;
        (
            profile,
            fits,
            Cost { area_mm2, fmax_mhz: random.random_range(1.0..9.0), ..Cost::default() },
        )
    })
}

#[test]
fn it_ends_with_the_grids_optimum_however_badly_it_is_steered() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut solvable = 0;
    for round in 0..120 {
        let monotone = ["'a', 'b'", "'b'", ""][round % 3];
        let constraint = ["", "min_clock_mhz = 5", "max_area_mm2 = 6", ""][round % 4];
        let mut space = space(monotone, [6, 5, 3], &format!("[constraints]\n{constraint}"));
        space.area_slack = 0.17;
        let truth = random_truth(&space, &mut random);
        let (found, _) = search(&space, &truth, usize::MAX);
        assert_eq!(least_area(&space, &found), least_area(&space, &truth), "round {round}");
        assert_eq!(outcome(&space, &found, 0).open, 0);
        assert_eq!(counterexamples(&space, &truth), [""; 0]);
        solvable += usize::from(least_area(&space, &truth).is_some());
    }
    assert!(solvable > 80);
}

#[test]
fn without_monotone_nothing_is_assumed_and_a_false_claim_is_found_out() {
    let lone = |space: &Space| {
        made_up(space, |values @ [a, ..]| {
            let cost = Cost { area_mm2: a.into(), ..Cost::default() };
            (Profile::default(), [fit(values == [2, 2, 1]), fit(true)], cost)
        })
    };
    let [modest, bold] = ["", "'a'"].map(|monotone| space(monotone, [4, 4, 2], ""));
    let (found, _) = search(&modest, &lone(&modest), usize::MAX);
    assert_eq!(found[Knowledge::of(&modest, &found).best.unwrap()].arch, "flex:a=2,b=2,c=1");
    assert_eq!(
        counterexamples(&bold, &lone(&bold)),
        ["`passthrough` fits flex:a=2,b=2,c=1 but not flex:a=3,b=2,c=1"]
    );
}

#[test]
fn causes_lead_to_the_optimum_where_bare_verdicts_do_not() {
    let space = space("", [20, 20, 1], "");
    let truth = |tells_why: bool| {
        made_up(&space, |[stages, prefix_bytes, _]| {
            let at_least = |kind: &str, need, supply| match tells_why && supply < need {
                true => Fit {
                    kind: Some(kind.into()),
                    need: Some(need),
                    supply: Some(supply),
                    ..fit(false)
                },
                false => fit(supply >= need),
            };
            let area_mm2 = f64::from(stages * prefix_bytes);
            let profile =
                Profile { stages, prefix_bytes, guessed_area_mm2: area_mm2, ..Profile::default() };
            let fits = [at_least("depth", 13, stages), at_least("prefix", 7, prefix_bytes)];
            (profile, fits, Cost { area_mm2, ..Cost::default() })
        })
    };
    let within_budget = |tells_why| least_area(&space, &search(&space, &truth(tells_why), 8).0);
    assert_eq!((within_budget(true), within_budget(false)), (Some(91.0), None));
}

#[test]
fn the_front_is_exactly_the_unbeaten() {
    let (space, mut random) = (space("", [6, 5, 3], ""), ChaCha8Rng::seed_from_u64(2));
    for _ in 0..20 {
        let designs = made_up(&space, |_| {
            // Few values, so that there are ties.
            let [area_mm2, fmax_mhz] = [(); 2].map(|()| random.random_range(1..20).into());
            let fits = [fit(random.random_bool(0.5)), fit(true)];
            (Profile::default(), fits, Cost { area_mm2, fmax_mhz, ..Cost::default() })
        });
        let beats =
            |a: &Cost, b: &Cost| a != b && a.area_mm2 <= b.area_mm2 && a.fmax_mhz >= b.fmax_mhz;
        let entrants = || (0..designs.len()).filter(|&it| designs[it].runs_all());
        let cost = |index: usize| designs[index].cost().unwrap();
        let unbeaten =
            entrants().filter(|&it| !entrants().any(|other| beats(cost(other), cost(it))));
        assert_eq!(pareto::front(&space, &designs), unbeaten.collect::<Vec<_>>());
    }
}
