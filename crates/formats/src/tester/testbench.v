  initial begin
    if (!$value$plusargs("first=%d", first)) first = 0;
    if (!$value$plusargs("patterns=%d", count)) count = PATTERNS;
    parallel = $test$plusargs("parallel") && CAN_FORCE;
    if ($test$plusargs("parallel") && !CAN_FORCE) $display("Some cell has no scan pin to force, so the chains shift serially.");
    errors = 0;
    applied_count = 0;
    last = -1;
    define;
    // The design's own processes start first, so that they see the first edge.
    #(PERIOD) initialize;
    for (pattern = 0; pattern < PATTERNS; pattern = pattern + 1)
      if ($signed(numbers[pattern]) >= first && applied_count < count) begin
        shift(last, pattern);
        capture(pattern);
        last = pattern;
        applied_count = applied_count + 1;
      end
    if (last >= 0) shift(last, -1);
    conclude;
  end
endmodule
