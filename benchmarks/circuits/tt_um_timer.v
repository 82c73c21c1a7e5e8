// A timer with the ports of a Tiny Tapeout project. It leaves the bidirectional pins as inputs, and reads two of them.
module tt_um_timer (
    input  [7:0] ui_in,
    output [7:0] uo_out,
    input  [7:0] uio_in,
    output [7:0] uio_out,
    output [7:0] uio_oe,
    input        ena,
    input        clk,
    input        rst_n
);
  wire load = uio_in[0], run = uio_in[1];
  reg [7:0] period, count;
  reg [6:0] ticks;
  reg level;

  always @(posedge clk)
    if (!rst_n) {period, count, ticks, level} <= 0;
    else if (load) {period, count} <= {ui_in, ui_in};
    else if (run && count != 0) count <= count - 1;
    else if (run) {count, ticks, level} <= {period, ticks + 7'd1, !level};

  assign uo_out  = {level, ticks};
  assign uio_out = 0;
  assign uio_oe  = 0;
endmodule
