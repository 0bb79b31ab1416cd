using System.Net.Sockets;
using Equilibria.Worker.Execution;
using Microsoft.Extensions.Hosting;

namespace Equilibria.Worker.Http;

/// <summary>
/// Tells systemd that the worker lives, where the unit has WatchdogSec. A store that is away does not stop this, since
/// a restart would mend nothing and end the computations.
/// </summary>
internal sealed class Watchdog(Engine engine) : BackgroundService
{
    /// <summary>systemd advises twice in each period. This leaves room for one message to be lost.</summary>
    private const int SignsInPeriod = 3;

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        bool isWatched = long.TryParse(Environment.GetEnvironmentVariable("WATCHDOG_USEC"), out long microseconds);
        if (!isWatched || Environment.GetEnvironmentVariable("NOTIFY_SOCKET") is not { Length: > 0 } path)
        {
            return;
        }

        // An at sign stands for the NUL that starts an abstract name.
        var manager = new UnixDomainSocketEndPoint(path[0] == '@' ? $"\0{path[1..]}" : path);
        using var socket = new Socket(AddressFamily.Unix, SocketType.Dgram, ProtocolType.Unspecified);
        using var timer = new PeriodicTimer(TimeSpan.FromMicroseconds(microseconds / SignsInPeriod));
        do
        {
            if (!engine.IsStuck)
            {
                Send(socket, manager);
            }
        } while (await timer.WaitForNextTickAsync(stoppingToken));
    }

    private static void Send(Socket socket, UnixDomainSocketEndPoint manager)
    {
        try
        {
            socket.SendTo("WATCHDOG=1"u8, manager);
        }
        catch (SocketException)
        {
            // systemd is starting itself again, and will hear the next.
        }
    }
}
