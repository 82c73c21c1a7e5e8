//! The two rewrites that the paper's conditions allow, although they make a fault undetectable.

use super::*;
use atpg_sat_flow::Options;
use atpg_sat_model::NodeId;

fn read(text: &str) -> Design {
    atpg_sat_formats::parse_netlist("t.bench".as_ref(), text.into(), &[], &Default::default()).unwrap()
}

fn undetectable(design: &Design) -> usize {
    Classifier::new(&Options::default()).classify(design).undetectable()
}

fn node(network: &Network, design: &Design, name: &str) -> Lit {
    let named = |(id, node): (NodeId, &crate::network::Node)| {
        node.names.iter().position(|&net| net == design.find_net(name)).map(|side| Lit::new(id, side == 1))
    };
    network.nodes.iter_enumerated().find_map(named).unwrap()
}

fn guarded(design: &Design, passes: Passes) -> Design {
    run(design, passes, Some(undetectable(design)), &mut Classifier::new(&Options::default()), &|_| {})
        .to_design(design)
}

const BOTH: Passes = Passes { redundancy: false, factor: true, substitute: true };

#[test]
fn a_merge_that_the_parities_allow_is_undone_if_it_hides_a_fault() {
    let design = read(
        "INPUT(x)\nINPUT(y)\nINPUT(a)\nINPUT(b)\nOUTPUT(f)\nB = AND(x, y)\nC = AND(x, y)\nxa = AND(x, a)\nxb = AND(x, b)\n\
         p = OR(B, xa)\nq = OR(C, xb)\nnp = NOT(p)\nnq = NOT(q)\nl = AND(p, nq)\nr = AND(np, q)\nf = OR(l, r)\n",
    );
    let mut network = Network::of(&design);
    let (b, c) = (node(&network, &design, "B"), node(&network, &design, "C"));
    assert!(parity::allows(&network, c.node(), b, false));
    substitute::apply(&mut network, c.node(), b).unwrap();
    network.sweep();
    assert_eq!((undetectable(&design), undetectable(&network.to_design(&design))), (0, 1));

    let kept = guarded(&design, Passes { factor: false, ..BOTH });
    assert!(kept.find_net("B").is_some() && kept.find_net("C").is_some());
    assert_eq!((undetectable(&kept), undetectable(&guarded(&design, BOTH))), (0, 0));
}

#[test]
fn a_double_cube_extraction_is_undone_if_it_hides_a_fault() {
    let design = read("INPUT(a)\nINPUT(b)\nOUTPUT(f)\nnb = NOT(b)\ns = AND(a, b)\nt = AND(a, nb)\nf = OR(s, t)\n");
    let mut network = Network::of(&design);
    let [f, s, t] = ["f", "s", "t"].map(|name| node(&network, &design, name).node());
    let mark = network.mark();
    factor::extract_terms(&mut network, f, &[s, t]).unwrap();
    network.sweep();
    factor::clean_up(&mut network, mark);
    let factored = network.to_design(&design);
    assert!(factored.bench_lines() < design.bench_lines());
    assert_eq!((undetectable(&design), undetectable(&factored)), (5, 6));
    assert!(undetectable(&guarded(&design, BOTH)) <= 5);
}

#[test]
fn parities_allow_a_merge_only_where_the_paths_do_not_conflict() {
    let allows = |meeting: &str, is_redundant: bool| {
        let design = read(&format!(
            "INPUT(x)\nINPUT(y)\nINPUT(z)\nOUTPUT(f)\nOUTPUT(g)\nB = AND(x, y)\nC = AND(x, y)\n{meeting}"
        ));
        let network = Network::of(&design);
        parity::allows(&network, node(&network, &design, "C").node(), node(&network, &design, "B"), is_redundant)
    };
    for (meeting, expected) in [
        ("f = XOR(B, z)\ng = NOT(C)", [true, true]),
        ("g = OR(C, z)\nf = AND(B, g)", [true, true]),
        ("g = NOR(C, z)\nf = AND(B, g)", [true, false]),
        ("g = XOR(C, z)\nf = AND(B, g)", [false, false]),
        ("n = NOT(C)\ng = AND(C, z)\nh = OR(g, n)\nf = AND(B, h)", [false, false]),
    ] {
        assert_eq!([false, true].map(|is_redundant| allows(meeting, is_redundant)), expected, "{meeting}");
    }
}
