// Self-checking bench for registers, in Verilog-2005. It plays a vector file into the core and
// compares every output bit. It prints one line, which starts with PASS or FAIL.
//
//   +vectors=FILE  the vector file (default: registers_vectors.txt in the working folder)
//   +seed=N        another pattern of idle clocks, back-pressure and junk

/* verilator lint_off WIDTH */
module registers_tb;
  localparam FORMAT_VERSION = 1;
  localparam TAPS = 3;
  localparam WIDTH = 10;
  localparam FIELD = 16;  // WIDTH, padded to whole bytes
  localparam INPUTS = 1;
  localparam CYCLES_PER_SAMPLE = 54;
  localparam LATENCY = 80;
  localparam RESET_CYCLES = 34;
  localparam TIME_OUT = RESET_CYCLES + 16 * (LATENCY + CYCLES_PER_SAMPLE + TAPS) + 1000;
  localparam QUEUE = 64;

  reg clk = 0;
  reg rst = 0;
  reg [31:0] s_axis_tdata = 0;
  reg s_axis_tvalid = 0;
  wire s_axis_tready;
  reg s_axis_tlast = 0;
  wire [31:0] m_axis_tdata;
  wire m_axis_tvalid;
  reg m_axis_tready = 0;
  wire m_axis_tlast;
  wire [7:0] m_axis_tuser;
  reg [11:0] s_axil_awaddr = 0;
  reg [2:0] s_axil_awprot = 0;
  reg s_axil_awvalid = 0;
  wire s_axil_awready;
  reg [31:0] s_axil_wdata = 0;
  reg [3:0] s_axil_wstrb = 0;
  reg s_axil_wvalid = 0;
  wire s_axil_wready;
  wire [1:0] s_axil_bresp;
  wire s_axil_bvalid;
  reg s_axil_bready = 0;
  reg [11:0] s_axil_araddr = 0;
  reg [2:0] s_axil_arprot = 0;
  reg s_axil_arvalid = 0;
  wire s_axil_arready;
  wire [31:0] s_axil_rdata;
  wire [1:0] s_axil_rresp;
  wire s_axil_rvalid;
  reg s_axil_rready = 0;

  registers dut (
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
    .s_axil_awaddr(s_axil_awaddr),
    .s_axil_awprot(s_axil_awprot),
    .s_axil_awvalid(s_axil_awvalid),
    .s_axil_awready(s_axil_awready),
    .s_axil_wdata(s_axil_wdata),
    .s_axil_wstrb(s_axil_wstrb),
    .s_axil_wvalid(s_axil_wvalid),
    .s_axil_wready(s_axil_wready),
    .s_axil_bresp(s_axil_bresp),
    .s_axil_bvalid(s_axil_bvalid),
    .s_axil_bready(s_axil_bready),
    .s_axil_araddr(s_axil_araddr),
    .s_axil_arprot(s_axil_arprot),
    .s_axil_arvalid(s_axil_arvalid),
    .s_axil_arready(s_axil_arready),
    .s_axil_rdata(s_axil_rdata),
    .s_axil_rresp(s_axil_rresp),
    .s_axil_rvalid(s_axil_rvalid),
    .s_axil_rready(s_axil_rready)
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
        0, 1: clocks = noise[31:8] % (3 * CYCLES_PER_SAMPLE + 3);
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
    integer version, taps, width, inputs;
    begin
      if (!$value$plusargs("vectors=%s", path)) path = "registers_vectors.txt";
      file = $fopen(path, "r");
      if (file == 0) refuse_file("cannot be opened");
      read_word;
      if (word != "dcd-rtls-vectors") refuse_file("not a vector file");
      read_setting("format_version", version);
      if (version != FORMAT_VERSION) refuse_file("unknown format_version");
      read_setting("taps", taps);
      read_setting("width", width);
      read_setting("inputs", inputs);
      read_setting("samples", samples);
      if (taps != TAPS || width != WIDTH || inputs != INPUTS) refuse_file("made for another core");
      if (samples < 1) refuse_file("holds no samples");
    end
  endtask

  // ---- The result stream.

  integer expected_estimate[0:QUEUE-1], expected_error[0:QUEUE-1];
  integer expected_status[0:QUEUE-1], expected_last[0:QUEUE-1];
  reg idling = 0, stalling = 0, ready_follows_valid = 0;
  reg result_waits = 0;
  integer stall = 0;

  task check_result;
    begin
      if (^{s_axis_tready, m_axis_tvalid} === 1'bx) begin
        $display("FAIL: sample %0d: s_axis_tready or m_axis_tvalid is unknown", received);
        fail;
      end
      if (result_waits) compare("m_axis_tvalid", m_axis_tvalid, 1);
      if (received == sent) compare("m_axis_tvalid", m_axis_tvalid, 0);
      if (m_axis_tvalid) begin
        compare("estimate", $signed(m_axis_tdata[0+:FIELD]), expected_estimate[received%QUEUE]);
        compare("error", $signed(m_axis_tdata[FIELD+:FIELD]), expected_error[received%QUEUE]);
        compare("status", m_axis_tuser, expected_status[received%QUEUE]);
        compare("tlast", m_axis_tlast, expected_last[received%QUEUE]);
        if (m_axis_tready) received = received + 1;
      end
      result_waits = m_axis_tvalid && !m_axis_tready;
    end
  endtask

  // ---- One clock. Inputs change at the falling edge; outputs are read just before the rising one.

  reg accepted;

  task tick;
    begin
      shuffle;
      if (!s_axis_tvalid) begin
        s_axis_tdata = {(INPUTS + 1) {noise}};
        s_axis_tlast = noise[31];
      end
      drive_junk;
      m_axis_tready = stall == 0 && (result_waits || !ready_follows_valid);
      if (stall != 0) stall = stall - 1;
      else if (stalling && (m_axis_tvalid || noise[7:0] == 0)) draw_wait(stall);

      #5;
      accepted = s_axis_tvalid && s_axis_tready;
      if (accepted) sent = sent + 1;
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

  integer expected_weight[0:TAPS-1];

  task compare_weight(input integer tap, input integer got);
    integer expected;
    begin
      expected = tap < TAPS ? expected_weight[tap] : 0;
      if (got !== expected) begin
        $display("FAIL: after %0d samples: weight %0d is %0d, expected %0d", sent, tap, got,
                 expected);
        fail;
      end
    end
  endtask

  localparam IDENTITY = 'h000;
  localparam IDENTITY_AT_RESET = 'h44434401;
  localparam CONFIG = 'h004;
  localparam CONFIG_AT_RESET = 'h02442803;
  localparam CONTROL = 'h008;
  localparam CONTROL_HOLD = 1 << 0;
  localparam CONTROL_LEAST_SQUARES = 1 << 1;
  localparam GAMMA = 'h00c;
  localparam GAMMA_AT_RESET = 'h00004000;
  localparam COMMAND = 'h010;
  localparam COMMAND_SNAPSHOT = 1 << 0;
  localparam COMMAND_RESET = 1 << 1;
  localparam STATUS = 'h014;
  localparam SAMPLE_COUNT = 'h018;
  localparam SNAPSHOT_COUNT = 'h01c;
  localparam WEIGHT = 'h800;
  localparam OKAY = 0, SLVERR = 2;

  reg address_taken, data_taken, answered;
  reg [1:0] response;
  reg [31:0] answer;
  integer set_gamma = GAMMA_AT_RESET, set_control = 0;
  integer sent_at_reset = 0, status_seen = 0;

  task drive_junk;
    begin
      if (!s_axil_awvalid) s_axil_awaddr = noise[31:16];
      if (!s_axil_wvalid) {s_axil_wdata, s_axil_wstrb} = {noise, noise[7:4]};
      if (!s_axil_arvalid) s_axil_araddr = noise[27:12];
      {s_axil_bready, s_axil_rready} = noise[13:12];
    end
  endtask

  task watch_bus;
    begin
      if (^{s_axil_awready, s_axil_wready, s_axil_bvalid, s_axil_arready, s_axil_rvalid} === 1'bx)
      begin
        $display("FAIL: sample %0d: a handshake of s_axil is unknown", received);
        fail;
      end
      address_taken = s_axil_awvalid && s_axil_awready || s_axil_arvalid && s_axil_arready;
      data_taken = s_axil_wvalid && s_axil_wready;
      answered = s_axil_bvalid && s_axil_bready || s_axil_rvalid && s_axil_rready;
      response = s_axil_bvalid ? s_axil_bresp : s_axil_rresp;
      answer = s_axil_rdata;
      if (m_axis_tvalid && m_axis_tready) status_seen = status_seen | m_axis_tuser;
    end
  endtask

  task finish_access(input [1:0] expected);
    begin
      answered = 0;
      while (!answered) begin
        tick;
        if (address_taken) {s_axil_awvalid, s_axil_arvalid} = 0;
        if (data_taken) s_axil_wvalid = 0;
      end
      compare("bus response", response, expected);
    end
  endtask

  task write_register(input integer offset, input integer value);
    begin
      {s_axil_awvalid, s_axil_wvalid, s_axil_wstrb} = ~0;
      s_axil_awaddr = offset;
      s_axil_wdata = value;
      finish_access(OKAY);
    end
  endtask

  task read_register(input integer offset, input [1:0] expected);
    begin
      s_axil_arvalid = 1;
      s_axil_araddr = offset;
      finish_access(expected);
    end
  endtask

  task check_register(input [8*16-1:0] what, input integer offset, input integer expected);
    begin
      read_register(offset, OKAY);
      compare(what, answer, expected);
    end
  endtask

  // Results may still be on their way: the core has to wait for them.
  task run_command(input integer bits);
    begin
      write_register(COMMAND, bits);
      answer = bits;
      while (answer !== 0) read_register(COMMAND, OKAY);
      compare("results missing", sent - received, 0);
    end
  endtask

  task set_controls(input integer new_gamma, input new_hold, input new_least_squares);
    integer control;
    begin
      control = new_hold * CONTROL_HOLD + new_least_squares * CONTROL_LEAST_SQUARES;
      if (new_gamma != set_gamma) write_register(GAMMA, new_gamma);
      if (control != set_control) write_register(CONTROL, control);
      set_gamma = new_gamma;
      set_control = control;
    end
  endtask

  task check_weights;
    integer tap;
    begin
      run_command(COMMAND_SNAPSHOT);
      for (tap = 0; tap < TAPS; tap = tap + 1) begin
        read_register(WEIGHT + 4 * tap, OKAY);
        compare_weight(tap, answer);
      end
      read_register(WEIGHT - 4, SLVERR);
      check_register("IDENTITY", IDENTITY, IDENTITY_AT_RESET);
      check_register("CONFIG", CONFIG, CONFIG_AT_RESET);
      check_register("SAMPLE_COUNT", SAMPLE_COUNT, sent - sent_at_reset);
      check_register("SNAPSHOT_COUNT", SNAPSHOT_COUNT, sent - sent_at_reset);
      check_register("STATUS", STATUS, status_seen);
      status_seen = status_seen & ~noise;
      write_register(STATUS, noise);
    end
  endtask

  task reset_core;
    begin
      run_command(COMMAND_RESET);
      sent_at_reset = sent;
      status_seen = 0;
    end
  endtask

  // ---- The lines of the vector file.

  task play_sample;
    integer new_gamma, new_hold, new_least_squares, code, field, gap;
    begin
      if (sent % 16 == 15) {idling, stalling, ready_follows_valid} = {noise[9:8], &noise[11:10]};
      gap = 0;
      if (idling) draw_wait(gap);
      while (gap > 0 || sent - received == QUEUE) begin
        tick;
        gap = gap - 1;
      end

      read_number(new_gamma);
      read_number(new_hold);
      read_number(new_least_squares);
      set_controls(new_gamma, new_hold, new_least_squares);
      read_number(expected_last[sent%QUEUE]);
      s_axis_tlast = expected_last[sent%QUEUE];
      s_axis_tdata = {(INPUTS + 1) {noise}};  // the core must ignore the padding
      for (field = 0; field <= INPUTS; field = field + 1) begin
        read_number(code);
        s_axis_tdata[field*FIELD+:WIDTH] = code;
      end
      read_number(expected_estimate[sent%QUEUE]);
      read_number(expected_error[sent%QUEUE]);
      read_number(expected_status[sent%QUEUE]);

      s_axis_tvalid = 1;
      accepted = 0;
      while (!accepted) tick;
      s_axis_tvalid = 0;
    end
  endtask

  task play_weights;
    integer tap;
    begin
      for (tap = 0; tap < TAPS; tap = tap + 1) read_number(expected_weight[tap]);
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
        "s": play_sample;
        "w": play_weights;
        "r": reset_core;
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
