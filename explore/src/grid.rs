//! Every design: feasibility first, then the survivors' cost, then the candidates' throughput.

use crate::design::{Design, area_floors, cheapest};
use crate::error::Result;
use crate::findings::pareto;
use crate::study::Study;

pub fn run(study: &mut Study) -> Result<()> {
    let programs = 0..study.space.programs.len();
    let valid = select(&study.designs, |design| design.profile.is_ok());
    let pairs = valid.iter().flat_map(|&design| programs.clone().map(move |it| (design, it)));
    study.compile(&pairs.collect::<Vec<_>>())?;
    study.cost(&select(&study.designs, Design::runs_all))?;
    study.simulate(&pareto::candidates(study.space, &study.designs))?;
    if study.space.has_increments {
        programs.skip(1).try_for_each(|count| cost_cheapest_for(study, count))?;
    }
    Ok(())
}

/// Costs enough designs to know the cheapest that runs the first `count` programs: those with no
/// other below them, and further ones where these break a constraint.
fn cost_cheapest_for(study: &mut Study, count: usize) -> Result<()> {
    loop {
        let (space, designs) = (study.space, &study.designs);
        let is_allowed =
            |it: &Design| it.runs_first(count) && it.has_allowed_cost(&space.constraints);
        let best = cheapest(designs, is_allowed).and_then(|it| designs[it].area());
        let (ceiling, floors) = (space.area_ceiling(best), area_floors(space, designs));
        let is_open = |(design, floor): (&Design, f64)| {
            design.runs_first(count) && design.cost.is_none() && floor < ceiling
        };
        let open: Vec<u32> = designs.iter().zip(floors).map(is_open).map(u32::from).collect();
        let open_below = space.join_below(open.clone(), |a, b| a + b);
        let least: Vec<_> =
            (0..open.len()).filter(|&it| open[it] == 1 && open_below[it] == 1).collect();
        if least.is_empty() {
            return Ok(());
        }
        study.cost(&least)?;
    }
}

fn select(designs: &[Design], is_wanted: impl Fn(&Design) -> bool) -> Vec<usize> {
    (0..designs.len()).filter(|&index| is_wanted(&designs[index])).collect()
}
