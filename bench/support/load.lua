-- For wrk. Sends the lines of a file in turn, each a JSON body, and counts the answers that hold an error.
local requests, at, threads = {}, 0, {}
failed = 0

function setup(thread) table.insert(threads, thread) end

function init(args)
  local headers = { ["content-type"] = "application/json", authorization = args[2] }
  for body in io.lines(args[1]) do table.insert(requests, wrk.format("POST", nil, headers, body)) end
end

function request()
  at = at % #requests + 1
  return requests[at]
end

function response(status, _, body)
  if status ~= 200 or body:sub(1, 9) ~= '{"data":{' or body:find('"errors":[', 1, true) then failed = failed + 1 end
end

function done(summary, latency)
  local errors = summary.errors
  local lost = threads[1]:get("failed") + errors.connect + errors.read + errors.write + errors.timeout
  print(string.format('{"rate":%f,"p99":%f,"failed":%d}',
    summary.requests / summary.duration * 1e6, latency:percentile(99) / 1000, lost))
end
