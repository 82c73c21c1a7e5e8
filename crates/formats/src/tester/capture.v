  task capture(input integer at);
    begin
      listed = 0;
      in = levels[at];
      expected = measures[at];
      #(STROBE);
      for (position = 0; position < OUTPUTS; position = position + 1)
        compare(at, -1, position, expected[position], out[position]);
      pulse(pulses[at]);
    end
  endtask

