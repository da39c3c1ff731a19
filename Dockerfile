FROM node:24-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json tsconfig.json ./
RUN npm ci --ignore-scripts
COPY src src
RUN npm run build && npm prune --omit=dev --ignore-scripts && chmod +x dist/cli/main.js

FROM node:24-bookworm-slim
ENV NODE_ENV=production
COPY --from=build /app/package.json /app/
COPY --from=build /app/node_modules /app/node_modules
COPY --from=build /app/dist /app/dist
COPY --from=build /app/src/sdk/runtime.ts /app/src/sdk/
RUN ln -s /app/dist/cli/main.js /usr/local/bin/sluice && install -d -o node -g node /srv/sluice /srv/sluice/.sluice
USER node
# Mount sluice.yaml in this folder. Datasets and the cache go under .sluice.
WORKDIR /srv/sluice
VOLUME /srv/sluice/.sluice
EXPOSE 4000
HEALTHCHECK --start-period=30s CMD ["node", "-e", "fetch('http://127.0.0.1:4000/healthz').then((r) => process.exit(r.ok ? 0 : 1))"]
ENTRYPOINT ["sluice"]
CMD ["serve", "--host", "0.0.0.0"]
