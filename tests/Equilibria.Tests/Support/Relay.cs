using System.Net;
using System.Net.Sockets;
using Npgsql;

namespace Equilibria.Tests.Support;

/// <summary>
/// Stands on loopback before the tests' own PostgreSQL, and can go silent without closing a connection.
/// </summary>
internal sealed class Relay : IDisposable
{
    private readonly TcpListener listener = new(IPAddress.Loopback, 0);
    private readonly int target;
    private long silentUntil;

    public Relay(string store)
    {
        var settings = new NpgsqlConnectionStringBuilder(store);
        target = settings.Port;
        listener.Start();
        settings.Port = ((IPEndPoint)listener.LocalEndpoint).Port;
        Store = settings.ConnectionString;
        _ = Task.Run(AcceptAsync);
    }

    /// <summary>The same store, through the relay.</summary>
    public string Store { get; }

    public void FallSilent(TimeSpan time) =>
        Volatile.Write(ref silentUntil, Environment.TickCount64 + (long)time.TotalMilliseconds);

    public void Dispose() => listener.Dispose();

    private async Task AcceptAsync()
    {
        while (true)
        {
            _ = ServeAsync(await listener.AcceptTcpClientAsync());
        }
    }

    private async Task ServeAsync(TcpClient near)
    {
        using (near)
        using (var far = new TcpClient { NoDelay = true })
        {
            near.NoDelay = true;
            await far.ConnectAsync(IPAddress.Loopback, target);
            await Task.WhenAny(CopyAsync(near, far), CopyAsync(far, near));
        }
    }

    private async Task CopyAsync(TcpClient from, TcpClient to)
    {
        var buffer = new byte[1 << 16];
        while (await from.GetStream().ReadAsync(buffer) is > 0 and var length)
        {
            while (Environment.TickCount64 < Volatile.Read(ref silentUntil))
            {
                await Task.Delay(20);
            }

            await to.GetStream().WriteAsync(buffer.AsMemory(0, length));
        }
    }
}
