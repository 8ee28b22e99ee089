// Self-checking bench for fast_inputs, in Verilog-2005. It plays a vector file into the core and
// compares every output bit. It prints one line, which starts with PASS or FAIL.
//
//   +vectors=FILE  the vector file (default: fast_inputs_vectors.txt in the working folder)
//   +seed=N        another pattern of idle clocks, back-pressure and junk

// No timescale is needed here. slang alone insists on one if any other file has one.
`ifdef __slang__
`timescale 1ns / 1ps
`endif
/* verilator lint_save */
/* verilator lint_off TIMESCALEMOD */
/* verilator lint_off WIDTH */
module fast_inputs_tb;
  localparam FORMAT_VERSION = 3;
  localparam TAPS = 2;
  localparam PARTS = 1;  // of a number: 1, or I and Q
  localparam WIDTH = 8;
  localparam FIELD = 8;  // WIDTH, padded to whole bytes
  localparam SAMPLE_FIELDS = 3;
  localparam RESULT_FIELDS = 2;
  localparam STATUS_WIDTH = 8;
  localparam BEAT = 2;  // samples in a beat of either stream
  localparam LINE_RATE = 1;
  localparam BLOCK = 184;
  localparam CYCLES_PER_SAMPLE = 1;
  localparam LATENCY = 12;
  localparam IN_FLIGHT = LINE_RATE ? LATENCY : CYCLES_PER_SAMPLE;  // clocks that fill the core
  localparam RESET_CYCLES = 1;
  localparam TIME_OUT = 2 * RESET_CYCLES + 16 * (LATENCY + CYCLES_PER_SAMPLE + TAPS * PARTS) + 1000;
  localparam QUEUE = 64 * BEAT;

  reg clk = 0;
  reg rst = 0;
  reg [47:0] s_axis_tdata = 0;
  reg s_axis_tvalid = 0;
  wire s_axis_tready;
  reg s_axis_tlast = 0;
  wire [31:0] m_axis_tdata;
  wire m_axis_tvalid;
  reg m_axis_tready = 0;
  wire m_axis_tlast;
  wire [15:0] m_axis_tuser;
  reg weight_addr = 0;
  wire [7:0] weight_data;
  reg [23:0] gamma = 0;
  reg hold = 0;
  reg least_squares = 0;

  fast_inputs dut (
    .clk(clk),
    .rst(rst),
    .s_axis_tdata(s_axis_tdata),
    .s_axis_tvalid(s_axis_tvalid),
    .s_axis_tready(s_axis_tready),
    .s_axis_tlast(s_axis_tlast),
    .m_axis_tdata(m_axis_tdata),
    .m_axis_tvalid(m_axis_tvalid),
    .m_axis_tready(m_axis_tready),
    .m_axis_tlast(m_axis_tlast),
    .m_axis_tuser(m_axis_tuser),
    .weight_addr(weight_addr),
    .weight_data(weight_data),
    .gamma(gamma),
    .hold(hold),
    .least_squares(least_squares)
  );

  integer sent = 0, received = 0, weight_sets = 0;
  integer waited = 0;  // clocks spent on the present line of the vector file

  // Verilog-2005 cannot set the exit status. Define USE_FATAL if your simulator knows $fatal.
  task fail;
    begin
`ifdef __ICARUS__
      $finish_and_return(1);
`elsif VERILATOR
      $stop;
`elsif USE_FATAL
      $fatal(1);
`endif
      $finish;
      forever #1000;
    end
  endtask

  task compare(input [8*16-1:0] what, input integer got, input integer expected);
    if (got !== expected) begin
      $display("FAIL: sample %0d: %0s is %0d, expected %0d", received, what, got, expected);
      fail;
    end
  endtask

  // ---- Randomness: xorshift, so that every simulator plays the same pattern.

  reg [31:0] noise;

  task shuffle;
    begin
      noise = noise ^ (noise << 13);
      noise = noise ^ (noise >> 17);
      noise = noise ^ (noise << 5);
    end
  endtask

  // Mostly no wait or a short one, and now and then long enough to fill or empty the core.
  task draw_wait(output integer clocks);
    begin
      shuffle;
      case (noise[2:0])
        0, 1: clocks = noise[31:8] % (3 * (noise[5:3] == 0 ? IN_FLIGHT : CYCLES_PER_SAMPLE) + 3);
        2, 3: clocks = noise[9:8];
        default: clocks = 0;
      endcase
    end
  endtask

  // ---- The vector file.

  reg [8*1000-1:0] path;
  reg [8*20-1:0] word;
  integer file, samples;

  task refuse_file(input [8*48-1:0] reason);
    begin
      $display("FAIL: vector file %0s: %0s (after %0d samples)", path, reason, sent);
      fail;
    end
  endtask

  task read_word;
    if ($fscanf(file, "%s", word) != 1) refuse_file("cut short");
  endtask

  task read_number(output integer number);
    if ($fscanf(file, "%d", number) != 1) refuse_file("cut short, or not a number");
    else if (^number === 1'bx) refuse_file("not a number");
  endtask

  task read_setting(input [8*20-1:0] key, output integer number);
    begin
      read_word;
      if (word != key) refuse_file("malformed header");
      read_number(number);
    end
  endtask

  task open_vectors;
    integer version, size;
    begin
      if (!$value$plusargs("vectors=%s", path)) path = "fast_inputs_vectors.txt";
      file = $fopen({"", path}, "r");  // with the literal, SystemVerilog takes it as a string
      if (file == 0) refuse_file("cannot be opened");
      read_word;
      if (word != "dcd-rtls-vectors") refuse_file("not a vector file");
      read_setting("format_version", version);
      if (version != FORMAT_VERSION) refuse_file("unknown format_version");
      read_setting("taps", size);
      if (size != 2) refuse_file("made for another core");
      read_setting("width", size);
      if (size != 8) refuse_file("made for another core");
      read_setting("inputs", size);
      if (size != 2) refuse_file("made for another core");
      read_setting("parts", size);
      if (size != 1) refuse_file("made for another core");
      read_setting("controls", size);
      if (size != 3) refuse_file("made for another core");
      read_setting("samples", samples);
      if (samples < 1) refuse_file("holds no samples");
    end
  endtask

  // ---- The result stream.

  integer expected_estimate[0:QUEUE-1];
  integer expected_error[0:QUEUE-1];
  integer expected_status[0:QUEUE-1], expected_last[0:QUEUE-1];
  reg idling = 0, stalling = 0, ready_follows_valid = 0;
  reg result_waits = 0;
  integer stall = 0;
  integer flowed = 0;  // clocks since a reset or back-pressure
  integer rested = 0;  // clocks since the core accepted a beat
  reg accepted;

  task check_result;
    integer n;
    begin
      if (^{s_axis_tready, m_axis_tvalid} === 1'bx) begin
        $display("FAIL: sample %0d: s_axis_tready or m_axis_tvalid is unknown", received);
        fail;
      end
      if (result_waits) compare("m_axis_tvalid", m_axis_tvalid, 1);
      if (received == sent) compare("m_axis_tvalid", m_axis_tvalid, 0);
      if (m_axis_tvalid) begin
        for (n = 0; n < BEAT; n = n + 1) begin
          compare("estimate", $signed(m_axis_tdata[(n*RESULT_FIELDS+0)*FIELD+:FIELD]), expected_estimate[received%QUEUE]);
          compare("error", $signed(m_axis_tdata[(n*RESULT_FIELDS+1)*FIELD+:FIELD]), expected_error[received%QUEUE]);
          compare("status", m_axis_tuser[n*STATUS_WIDTH+:STATUS_WIDTH], expected_status[received%QUEUE]);
          compare("tlast", m_axis_tlast, expected_last[received%QUEUE]);
          received = received + 1;
        end
        if (!m_axis_tready) received = received - BEAT;
      end
      result_waits = m_axis_tvalid && !m_axis_tready;
      // A converter shows a sample for one clock, so a line-rate core that nothing holds up must
      // take it at once, at any period from CYCLES_PER_SAMPLE up.
      rested = rested + 1;
      if (LINE_RATE && s_axis_tvalid && rested >= CYCLES_PER_SAMPLE
          && flowed > RESET_CYCLES + LATENCY + CYCLES_PER_SAMPLE)
        compare("s_axis_tready", s_axis_tready, 1);
      if (accepted) rested = 0;
      flowed = m_axis_tready ? flowed + 1 : 0;
    end
  endtask

  // ---- One clock. Inputs change at the falling edge; outputs are read just before the rising one.

  task tick;
    begin
      shuffle;
      if (!s_axis_tvalid) begin
        s_axis_tdata = {BEAT * SAMPLE_FIELDS{noise}};
        s_axis_tlast = noise[31];
      end
      drive_junk;
      m_axis_tready = stall == 0 && (result_waits || !ready_follows_valid);
      if (stall != 0) stall = stall - 1;
      else if (stalling && (m_axis_tvalid || noise[7:0] == 0)) draw_wait(stall);

      #5;
      accepted = s_axis_tvalid && s_axis_tready;
      if (accepted) sent = sent + BEAT;
      if (!rst) begin
        check_result;
        watch_bus;
      end
      waited = waited + 1;
      if (waited > TIME_OUT) begin
        $display("FAIL: sample %0d: time-out, with %0d samples accepted", received, sent);
        fail;
      end
      clk = 1;
      #5 clk = 0;
    end
  endtask

  task drain;
    while (received != sent) tick;
  endtask

  task pulse_rst;
    begin
      rst = 1;
      tick;
      rst = 0;
    end
  endtask

  // ---- Controls and weights.

  integer new_gamma, new_hold, new_least_squares;
  integer expected_weight[0:TAPS*PARTS-1];  // of the latest line of weights

  task compare_weight(input integer tap, input integer part, input integer got);
    integer expected;
    begin
      expected = tap < TAPS ? expected_weight[tap*PARTS+part] : 0;
      if (got !== expected) begin
        $display("FAIL: after %0d samples: weight %0d is %0d, expected %0d", sent, tap, got,
                 expected);
        fail;
      end
    end
  endtask

  localparam ADDRESSES = 2;
  reg reading = 0, weight_due = 0;
  integer due_address;

  task drive_junk;
    begin
      if (!s_axis_tvalid) {gamma, hold, least_squares} = {3{noise}};
      if (!reading) weight_addr = noise[31:16];
    end
  endtask

  task watch_bus;
    begin
      if (weight_due) compare_weight(due_address, 0, $signed(weight_data[0+:8]));
      weight_due = reading;
      due_address = weight_addr;
    end
  endtask

  task set_controls;
    begin
      gamma = new_gamma;
      hold = new_hold;
      least_squares = new_least_squares;
    end
  endtask

  // Every address, from the first clock in which the port is valid.
  task check_weights;
    begin
      drain;
      reading = 1;
      repeat (ADDRESSES) begin
        tick;
        weight_addr = weight_addr + 1;
      end
      reading = 0;
      tick;
    end
  endtask

  task reset_core;
    begin
      drain;
      pulse_rst;
    end
  endtask

  // ---- The lines of the vector file.

  // Every line of a beat repeats the controls and tlast.
  task read_for_beat(input integer n, inout integer value);
    integer number;
    begin
      read_number(number);
      if (n > 0 && number != value) refuse_file("a control or tlast changes within a beat");
      value = number;
    end
  endtask

  task play_beat;
    integer code, field, gap, place, last, n;
    reg [BEAT*SAMPLE_FIELDS*FIELD-1:0] data;
    begin
      if (sent / BEAT % 16 == 15)
        {idling, stalling, ready_follows_valid} = {noise[9:8], &noise[11:10]};
      // A line-rate core's solver has the least time when whole blocks come with no gap.
      place = sent / BLOCK % 6;
      if (LINE_RATE && place >= 2 && place < 5) {idling, stalling, ready_follows_valid} = 0;
      gap = 0;
      if (idling) draw_wait(gap);
      while (gap > 0 || sent - received == QUEUE) begin
        tick;
        gap = gap - 1;
      end

      data = {BEAT * SAMPLE_FIELDS{noise}};  // the core must ignore the padding
      for (n = 0; n < BEAT; n = n + 1) begin
        if (n > 0) read_word;
        if (word != "s") refuse_file("its samples do not fill whole beats");
        read_for_beat(n, new_gamma);
        read_for_beat(n, new_hold);
        read_for_beat(n, new_least_squares);
        read_for_beat(n, last);
        expected_last[(sent+n)%QUEUE] = last;
        for (field = 0; field < SAMPLE_FIELDS; field = field + 1) begin
          read_number(code);
          data[(n*SAMPLE_FIELDS+field)*FIELD+:WIDTH] = code;
        end
        read_number(expected_estimate[(sent+n)%QUEUE]);
        read_number(expected_error[(sent+n)%QUEUE]);
        read_number(expected_status[(sent+n)%QUEUE]);
      end

      set_controls;
      {s_axis_tdata, s_axis_tlast, s_axis_tvalid} = {data, last[0], 1'b1};
      accepted = 0;
      while (!accepted) tick;
      s_axis_tvalid = 0;
    end
  endtask

  task read_weights;
    integer n;
    for (n = 0; n < TAPS * PARTS; n = n + 1) read_number(expected_weight[n]);
  endtask

  task play_weights;
    begin
      read_weights;
      check_weights;
      weight_sets = weight_sets + 1;
    end
  endtask

  initial begin
    if (!$value$plusargs("seed=%d", noise)) noise = 0;
    noise = noise * 32'h9e3779b9 | 1;
    open_vectors;
    pulse_rst;
    read_word;
    while (word != "end") begin
      waited = 0;
      case (word)
        "s": play_beat;
        "w": play_weights;
        "r": begin
          reset_core;
          flowed = 0;
        end
        default: refuse_file("unknown kind of line");
      endcase
      read_word;
    end
    if (sent != samples) refuse_file("its header gives another number of samples");
    if (weight_sets == 0) refuse_file("holds no weights");
    waited = 0;
    drain;
    repeat (2 * LATENCY + 2) tick;  // no further result may appear
    $display("PASS: %0d samples and %0d sets of weights", received, weight_sets);
    $finish;
  end
endmodule
/* verilator lint_restore */
