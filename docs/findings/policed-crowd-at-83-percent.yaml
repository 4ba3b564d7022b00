version: 1
summary: "With 40 players at 83% of the link, a policer with a burst of 25kB and 3% loss, realtime is worse than default in on time: 61.9% against 97.3%."
duration: 20s
link: {rate: 27mbit, police: 2.7mbit, police-burst: 25kB, loss: 3%}
flows:
  - {name: player, count: 40, workload: [{size: 300B, rate: 20Hz, deadline: 125ms}]}
