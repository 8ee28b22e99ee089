// A clock, a reset and a terminal for the SoC. The firmware ends with the character 4.
`timescale 1ns / 1ps
module bench;
  reg clk = 0, rst = 1;
  wire valid;
  wire [7:0] character;

  soc soc (
    .clk(clk),
    .rst(rst),
    .serial_source_valid(valid),
    .serial_source_ready(1'b1),
    .serial_source_data(character),
    .serial_sink_valid(1'b0),
    .serial_sink_ready(),
    .serial_sink_data(8'd0)
  );

  always #10 clk = !clk;

  always @(posedge clk)
    if (valid) begin
      $write("%c", character);
      if (character == 4) $finish;
    end

  initial begin
    #100 rst = 0;
    repeat (200000) @(posedge clk);
    $display("The firmware hangs.");
    $finish;
  end
endmodule
