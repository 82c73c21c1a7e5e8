  integer first, count, run, step, position;
  reg [0:OUTPUTS-1] expected;

  task note(input integer at, length, input [64:0] number, last, input [0:INPUTS-1] level, input [0:CLOCKS] pulse,
      input [0:OUTPUTS-1] measure);
    begin
      lengths[at] = length;
      numbers[at] = number;
      lasts[at] = last;
      levels[at] = level;
      pulses[at] = pulse;
      measures[at] = measure;
    end
  endtask

  task cycle;
    begin
      in = levels[run];
      pulsing = pulses[run];
      expected = measures[run];
      #(STROBE);
      if (out !== expected)
        for (position = 0; position < OUTPUTS; position = position + 1)
          if (expected[position] !== 1'bx && out[position] !== expected[position]) begin
            errors = errors + 1;
            if (errors <= 1000) begin
              $write("MISMATCH pattern %0d output ", numbers[run] + step);
              name_output(position);
              $display(": expected %b, got %b", expected[position], out[position]);
            end
          end
      #(PULSE_START - STROBE) toggle;
      #(PULSE_END - PULSE_START) toggle;
      #(PERIOD - PULSE_END);
    end
  endtask

  initial begin
    if (!$value$plusargs("first=%d", first)) first = 0;
    if (!$value$plusargs("patterns=%d", count)) count = PATTERNS;
    errors = 0;
    applied_count = 0;
    define;
    release_ports;
    // The design's own processes start first, so that they see the first edge. A sequence assumes
    // nothing of the state, so each simply follows the one before.
    #(PERIOD);
    for (run = 0; run < RUNS; run = run + 1)
      if ($signed(lasts[run]) >= first)
        for (step = 0; step < lengths[run] && applied_count < count; step = step + 1) begin
          cycle;
          applied_count = applied_count + 1;
        end
    conclude;
  end
endmodule
