  integer current;

  task timed_capture(input integer at, input real period, strobe, pulse_start, pulse_end);
    begin
      in = levels[current];
      expected = measures[current];
      #(strobe);
      for (position = 0; position < OUTPUTS; position = position + 1)
        compare(at, -1, position, expected[position], out[position]);
      #(pulse_start - strobe) toggle(pulses[current]);
      #(pulse_end - pulse_start) toggle(pulses[current]);
      #(period - pulse_end);
    end
  endtask

  task capture(input integer at);
    begin
      listed = 0;
      for (current = capture_start[at]; current < capture_start[at + 1]; current = current + 1)
        if (!at_speed[at] || current < capture_start[at + 1] - 2)
          timed_capture(at, PERIOD, STROBE, PULSE_START, PULSE_END);
        else if (current == capture_start[at + 1] - 2)
          timed_capture(at, LAUNCH_PERIOD, LAUNCH_STROBE, LAUNCH_PULSE_START, LAUNCH_PULSE_END);
        else
          timed_capture(at, CAPTURE_PERIOD, CAPTURE_STROBE, CAPTURE_PULSE_START, CAPTURE_PULSE_END);
    end
  endtask

