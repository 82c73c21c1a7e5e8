//! STIL without scan.

use super::clocking::{CLOCKS, Chip, PAD};

const SHIFTER: &str = "module m (input clk, d, spare, output y); wire p;
    DFF f (.CK(clk), .D(d), .Q(p)); DFF g (.CK(clk), .D(p), .Q(y)); endmodule";

/// Another tool's file with these vectors. `l` and `h` measure after the pulse.
fn foreign(vectors: &str) -> String {
    format!(
        "STIL 1.0;\nSignals {{ clk In; d In; spare In; y Out; }}\nTiming {{ WaveformTable t {{ Period '10ns'; Waveforms {{
        'clk + d + spare' {{ 01 {{ '0ns' D/U; }} }} clk {{ P {{ '0ns' D; '4ns' U; '6ns' D; }} }}
        y {{ LHX {{ '2ns' L/H/X; }} lh {{ '8ns' L/H; }} }} }} }} }}\nPattern p {{ W t;\n{vectors}\n}}\n"
    )
}

#[test]
fn written_sequences_read_back_the_same() {
    for (design, options) in [
        (CLOCKS, ""),
        (PAD, "--fill x"),
        (SHIFTER, "--hold spare=1 --fault-model cell-aware"),
        (SHIFTER, "--hold spare=0"),
    ] {
        let chip = Chip::new(design);
        let made = chip.generate(&format!("{options} -o p.stil"));
        let graded = chip.json("simulate", "p.stil -o again.pat");
        assert_eq!((chip.0.read("again.pat"), &graded["mismatches"]), (chip.0.read("p.pat"), &0.into()), "{options}");
        let checked = chip.json("verify", "--patterns p.stil --classes f.tsv --proofs proofs");
        assert_eq!(checked["faults"]["detected"], made["faults"]["detected"]);
    }
}

#[test]
fn another_tools_vectors_may_leave_out_the_pulse_or_measure_after_it() {
    let chip = Chip::new(SHIFTER);
    let vectors =
        "V { d = 0; } V { clk = P; d = 1; } V { clk = 0; d = 0; } V { clk = P; y = h; } V { clk = 0; y = H; }";
    chip.0.write("t.stil", foreign(vectors));
    let graded = chip.json("simulate", "t.stil -o t.pat");
    assert_eq!((&graded["scan"], &graded["mismatches"]), (&"none".into(), &0.into()));
    assert!(chip.0.read("t.pat").ends_with("1: P1X X\n2: 00X X\n3: P0X X\n4: 00X 1\n5: 00X 1\n"));
    assert_eq!(chip.json("verify", "--patterns t.pat")["faults"]["detected"], graded["faults"]["detected"]);

    chip.0.write("t.stil", foreign(&vectors.replace("y = H", "y = L")));
    assert_eq!(chip.0.run("simulate d.v t.stil --lib cells.lib").status, 1);
    assert!(chip.refusal("simulate", "t.stil --scan full").contains("shift through no chain"));
    chip.0.write("t.stil", foreign("V { clk = P; d = 1; y = L; }\nV { clk = 1; }"));
    assert!(chip.refusal("simulate", "t.stil").contains("t.stil:8: `clk` is 1"));
}
