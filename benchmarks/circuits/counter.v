// A two-bit counter with a gated clock and a load port, on the cells of cells.lib.
module stage (input clk, rst_n, load, data, carry_in, output q, carry_out);
  wire sum, next;
  ADD add (.A(q), .B(1'b0), .CI(carry_in), .S(sum), .CO(carry_out));
  MUX2 pick (.A0(sum), .A1(data), .S(load), .Y(next));
  DFFR state (.CK(clk), .RN(rst_n), .D(next), .Q(q), .QN());
endmodule

module counter (clk, rst_n, run, load, show, bus, count, wrap_n);
  input clk, rst_n, run, load, show;
  inout [1:0] bus;
  output [1:0] count;
  output wrap_n;
  wire gated;
  wire [1:0] data;
  wire [2:0] carry;

  GATE gate (.CK(clk), .E(run), .GCK(gated));
  TIE1 one (.Y(carry[0]));
  PAD pad[1:0] (.A(count), .E(show), .IO(bus), .Y(data));
  stage bits[1:0] (gated, rst_n, load, data, carry[1:0], count, carry[2:1]);
  NAND2 last (.A(carry[2]), .B(run), .Y(wrap_n));
  DIODE antenna (.A(load));
endmodule
