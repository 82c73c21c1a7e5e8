// Models of the cells of cells.lib. The product has no part in them.
// Storage answers after a delay, as real cells do, so a faulty design that swings cannot stop the time.
`timescale 1ns / 1ps

module flop (output out, input ck, d, clear, preset);
  reg q;
  assign #0.5 out = q;
  always @(posedge ck) q <= clear ? (preset ? 1'bx : 1'b0) : preset ? 1'b1 : ck ? d : q;
  always @(clear or preset or q)
    if (clear !== 1'b0 || preset !== 1'b0) q <= clear ? (preset ? 1'bx : 1'b0) : preset ? 1'b1 : q;
endmodule

module latch (output out, input open, d, clear);
  reg q;
  assign #0.5 out = q;
  always @(open or d or clear or q) q <= clear ? 1'b0 : open ? d : q;
endmodule

module TIE1 (output Y); assign Y = 1'b1; endmodule
module BUF (input A, output Y); buf (Y, A); endmodule
module INV (input A, output Y); not (Y, A); endmodule
module AND2 (input A, B, output Y); and (Y, A, B); endmodule
module OR2 (input A, B, output Y); or (Y, A, B); endmodule
module XOR2 (input A, B, output Y); xor (Y, A, B); endmodule
module NAND2 (input A, B, output Y); nand (Y, A, B); endmodule
module MUX2 (input A, B, S, output Y); assign Y = (A & ~S) | (B & S); endmodule
module TBUF (input A, E, output Z); bufif1 (Z, A, E); endmodule
module PAD (input A, E, inout IO, output Y); bufif1 (drive, A, E); nmos (IO, drive, 1'b1); buf (Y, IO); endmodule

module DFF (input CK, D, output Q); flop s0 (Q, CK, D & 1'b1, 1'b0, 1'b0); endmodule
module DFFN (input CK, D, output Q); flop s0 (Q, ~CK, D & 1'b1, 1'b0, 1'b0); endmodule
module DFFR (input CK, D, RN, output Q); flop s0 (Q, CK, D & 1'b1, ~RN, 1'b0); endmodule
module DFFSR (input CK, D, RN, S, output Q); flop s0 (Q, CK, D & 1'b1, ~RN, S); endmodule
module DFF2 (input CK, D0, D1, output Q0, Q1);
  flop s0 (Q0, CK, D0 & 1'b1, 1'b0, 1'b0);
  flop s1 (Q1, CK, D1 & 1'b1, 1'b0, 1'b0);
endmodule

module SDFF (input CK, D, SE, SI, output Q); flop s0 (Q, CK, (D & ~SE) | (SI & SE), 1'b0, 1'b0); endmodule
module SDFFN (input CK, D, SE, SI, output Q); flop s0 (Q, ~CK, (D & ~SE) | (SI & SE), 1'b0, 1'b0); endmodule
module SDFFR (input CK, D, RN, SE, SI, output Q); flop s0 (Q, CK, (D & ~SE) | (SI & SE), ~RN, 1'b0); endmodule
module SDFFSR (input CK, D, RN, S, SE, SI, output Q); flop s0 (Q, CK, (D & ~SE) | (SI & SE), ~RN, S); endmodule
module SDFF2 (input CK, D0, D1, SE, SI, output Q0, Q1);
  flop s0 (Q0, CK, (D0 & ~SE) | (SI & SE), 1'b0, 1'b0);
  flop s1 (Q1, CK, (D1 & ~SE) | (s0.q & SE), 1'b0, 1'b0);
endmodule

module LATCH (input G, D, output Q); latch s0 (Q, G, D & 1'b1, 1'b0); endmodule
module LATCHN (input G, D, output Q); latch s0 (Q, ~G, D & 1'b1, 1'b0); endmodule
module LATCHNR (input G, D, RN, output Q); latch s0 (Q, ~G, D & 1'b1, ~RN); endmodule
module GATE (input CK, E, output GCK); wire held; latch s0 (held, ~CK, E & 1'b1, 1'b0); and (GCK, CK, held); endmodule
module GATET (input CK, E, TE, output GCK); wire held; latch s0 (held, ~CK, E | TE, 1'b0); and (GCK, CK, held); endmodule
