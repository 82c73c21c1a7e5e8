  integer first, count, pattern, last, chain, position, step, listed;
  reg parallel;
  reg [0:OUTPUTS-1] expected;

  // The rest of a cycle, after its measure.
  task pulse(input [0:INPUTS-1] which);
    begin
      #(PULSE_START - STROBE) toggle(which);
      #(PULSE_END - PULSE_START) toggle(which);
      #(PERIOD - PULSE_END);
    end
  endtask

  task cycle(input [0:INPUTS-1] level, input [0:INPUTS-1] which);
    begin
      in = level;
      #(STROBE) pulse(which);
    end
  endtask

  // An output has chain -1. Each pattern lists only its first mismatches.
  task compare(input integer at, input integer on_chain, input integer index, input want, input got);
    if (want !== 1'bx && got !== want) begin
      errors = errors + 1;
      listed = listed + 1;
      if (listed <= 20) begin
        $write("MISMATCH pattern %0d ", numbers[at]);
        if (on_chain < 0) begin
          $write("output ");
          name_output(index);
        end else begin
          $write("chain ");
          name_output(chain_out[on_chain]);
          $write(" cell ");
          name_cell(index);
        end
        $display(": expected %b, got %b", want, got);
      end
    end
  endtask

  // Unloads one pattern while it loads another. Either may be -1.
  task shift(input integer old, input integer next);
    begin
      unload = old < 0 ? {CELLS{1'bx}} : unloads[old];
      load = next < 0 ? {CELLS{1'b0}} : loads[next];
      in = SHIFT_LEVELS;
      #(STROBE);
      if (parallel) begin
        read_cells;
        for (chain = 0; chain < CHAINS; chain = chain + 1)
          for (position = chain_start[chain]; position < chain_start[chain + 1]; position = position + 1)
            compare(old, chain, position, unload[position], seen[position]);
      end
      pulse(0);
      if (parallel) begin
        force_cells;
        cycle(SHIFT_LEVELS, SHIFT_PULSES);
        release_cells;
      end else
        for (step = 0; step < LONGEST; step = step + 1) begin
          for (chain = 0; chain < CHAINS; chain = chain + 1) begin
            position = chain_start[chain] + LONGEST - 1 - step;
            in[chain_in[chain]] = position < chain_start[chain + 1] ? load[position] : 1'b0;
          end
          #(STROBE);
          for (chain = 0; chain < CHAINS; chain = chain + 1) begin
            position = chain_start[chain + 1] - 1 - step;
            if (position >= chain_start[chain]) compare(old, chain, position, unload[position], out[chain_out[chain]]);
          end
          pulse(SHIFT_PULSES);
        end
    end
  endtask

