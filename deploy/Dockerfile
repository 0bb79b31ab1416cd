# Build from the repository's root, naming the .NET 10 SDK image and the ASP.NET Core 10 runtime image that you use:
#   docker build -f deploy/Dockerfile --build-arg SDK_IMAGE=... --build-arg RUNTIME_IMAGE=... -t equilibria .
ARG SDK_IMAGE
ARG RUNTIME_IMAGE

FROM ${SDK_IMAGE} AS build
WORKDIR /source
COPY . .
RUN dotnet publish src/Equilibria.Cli -c Release -o /app && mkdir /data

FROM ${RUNTIME_IMAGE}
COPY --from=build /app /app
COPY --from=build --chown=1654 /data /data
USER 1654
WORKDIR /data
VOLUME /data
EXPOSE 5080
# A job may hold 2 GB. Limit the whole with docker run --memory 8g.
ENV Equilibria__MaxJobMemoryBytes=2147483648
HEALTHCHECK --interval=30s --timeout=10s --start-period=20s CMD ["/app/equilibria", "health"]

# This address is not loopback, so the worker starts only when Equilibria__ApiKey is set.
ENTRYPOINT ["/app/equilibria", "worker", "--urls", "http://0.0.0.0:5080"]
