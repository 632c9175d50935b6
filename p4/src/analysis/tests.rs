use super::*;
use kugel_ir::Bits;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// For each node, its value when the frame is this one byte.
fn values(graph: &Graph, byte: u8) -> Vec<Bits> {
    let mut values: Vec<Bits> = Vec::new();
    for (_, node) in graph.nodes() {
        let inputs: Vec<&Bits> = node.inputs.iter().map(|it| &values[it.node.index()]).collect();
        values.push(match &node.kind {
            NodeKind::Constant(bits) => bits.clone(),
            NodeKind::PacketIn { .. } => Bits::new(8, byte),
            kind => kind.compute(&inputs).unwrap(),
        });
    }
    values
}

#[test]
fn answers_agree_with_trying_every_frame() {
    use BinaryOp::*;
    let mut verdicts = [0; 2];
    for seed in 0..40 {
        let (mut rng, mut graph, mut analysis) =
            (ChaCha8Rng::seed_from_u64(seed), Graph::default(), Analysis::default());
        let byte = graph.add(NodeKind::PacketIn { prefix_bytes: 1, metadata_bytes: 0 }, Vec::new());
        let (mut words, mut conditions) =
            (vec![graph.slice(byte, 0, 4), graph.slice(byte, 4, 4)], vec![graph.slice(byte, 2, 1)]);
        for _ in 0..30 {
            let constant = graph.number(4, rng.random_range(0..16));
            let [a, b] = [(); 2].map(|()| *words.choose(&mut rng).unwrap());
            let [c, d] = [(); 2].map(|()| *conditions.choose(&mut rng).unwrap());
            let other = *[b, constant].choose(&mut rng).unwrap();
            words.push(match rng.random_range(0..4) {
                0 => graph.select(c, a, other),
                1 => graph.binary(Mul, a, constant),
                _ => graph.binary(*[Add, Sub, And, Xor].choose(&mut rng).unwrap(), a, other),
            });
            conditions.push(graph.binary(*[Eq, Ne, Ult, Ule].choose(&mut rng).unwrap(), a, other));
            conditions.push(graph.binary(*[And, Or, Xor].choose(&mut rng).unwrap(), c, d));
        }
        let simplest: Vec<Wire> =
            conditions.iter().map(|it| analysis.simplest(&mut graph, *it)).collect();
        let all: Vec<Vec<Bits>> = (0..=255).map(|byte| values(&graph, byte)).collect();
        let holds = |values: &[Bits], wire: Wire| !values[wire.node.index()].is_zero();
        for (&condition, same) in conditions.iter().zip(simplest) {
            let (given, value) = (*conditions.choose(&mut rng).unwrap(), rng.random());
            let can = all.iter().any(|it| holds(it, given) && holds(it, condition) == value);
            assert_eq!(
                analysis.can_be(&graph, [given].into_iter(), condition, value),
                can,
                "seed {seed}"
            );
            assert!(all.iter().all(|it| holds(it, condition) == holds(it, same)), "seed {seed}");
            verdicts[usize::from(can)] += 1;
        }
    }
    assert!(verdicts.iter().all(|count| *count > 200), "{verdicts:?}");
}
